//! The ways in which the preprocessors of C's standards and compilers differ.

/// By default, C23 with GNU's extensions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dialect {
    /// `??=` for `#`, and the like.
    pub trigraphs: bool,
    /// `%:` for `#`, and the like.
    pub digraphs: bool,
    pub line_comments: bool,
    /// Whether `$` is a letter.
    pub dollars: bool,
    /// Whether names may hold characters that are not ASCII, and escapes for them.
    pub unicode_names: bool,
    /// `1'000`, and with them `u8'a'`.
    pub digit_separators: bool,
    /// `0x1p+4` as one token.
    pub binary_exponents: bool,
    /// `u"…"`, `U"…"` and `u8"…"`.
    pub unicode_literals: bool,
    /// `R"(…)"`.
    pub raw_strings: bool,
    pub elifdef: bool,
    /// Whether `true` is 1 in a test, with no macro for it.
    pub booleans: bool,
    /// Whether `, ## __VA_ARGS__` drops its comma in `F()`, where `...` is the only parameter.
    pub drops_lone_comma: bool,
    /// Whether `__LINE__` in a macro's body is the line on which the call ends, and not its first.
    pub numbers_call_by_end: bool,
    /// `None` if the macro `__CHAR_UNSIGNED__` decides.
    pub char_is_unsigned: Option<bool>,
    pub wide_char_is_unsigned: bool,
    pub wide_char_bits: u32,
}

impl Default for Dialect {
    fn default() -> Dialect {
        Dialect {
            trigraphs: false,
            digraphs: true,
            line_comments: true,
            dollars: true,
            unicode_names: true,
            digit_separators: true,
            binary_exponents: true,
            unicode_literals: true,
            raw_strings: false,
            elifdef: true,
            booleans: false,
            drops_lone_comma: true,
            numbers_call_by_end: false,
            char_is_unsigned: None,
            wide_char_is_unsigned: false,
            wide_char_bits: 32,
        }
    }
}

impl Dialect {
    /// C from which a compiler's `-dM` makes the macros that [`Dialect::of_compiler`] reads. Each
    /// line is harmless in every dialect.
    pub const PROBES: &str = r#"
??=define yard_asks_trigraphs
%:define yard_asks_digraphs
#define yard_asks_comment 1//**/2
#define yard_asks_separator 1'2/*'*/
#define yard_asks_raw R"("/*)"/**/
#define yard_asks_dollar$()
#define yard_asks_ascii\u00aa
#define yard_asks_comma(...) 0 + yard_asks_second(0, 1 , ## __VA_ARGS__ + 1, 0)
#define yard_asks_second(a, b, ...) b
#if yard_asks_comma() == 2
#define yard_asks_drops_comma
#endif
#if 0
#elifdef yard_asks_raw
#define yard_asks_elifdef
#endif
#if true
#define yard_asks_true
#endif
#if '\377' > 0
#define yard_asks_unsigned
#endif
#if L'\0' - 1 > 0
#define yard_asks_wide_unsigned
#endif
"#;

    /// `body` gives the replacement of a macro that the compiler has listed.
    pub fn of_compiler<'a>(body: impl Fn(&str) -> Option<&'a str>) -> Dialect {
        let has = |name: &str| body(name).is_some();
        let is_c99 = body("__STDC_VERSION__").is_some_and(|version| version >= "199901");
        Dialect {
            trigraphs: has("yard_asks_trigraphs"),
            digraphs: has("yard_asks_digraphs"),
            line_comments: body("yard_asks_comment") == Some("1"),
            dollars: has("yard_asks_dollar$"),
            unicode_names: !has("yard_asks_ascii"),
            digit_separators: body("yard_asks_separator") == Some("1'2"),
            binary_exponents: is_c99 || !has("__STRICT_ANSI__"),
            unicode_literals: has("__STDC_UTF_16__"),
            raw_strings: body("yard_asks_raw") == Some(r#"R"("/*)""#),
            elifdef: has("yard_asks_elifdef"),
            booleans: has("yard_asks_true"),
            drops_lone_comma: has("yard_asks_drops_comma"),
            numbers_call_by_end: has("__clang__"),
            char_is_unsigned: Some(has("yard_asks_unsigned")),
            wide_char_is_unsigned: has("yard_asks_wide_unsigned"),
            wide_char_bits: if body("__SIZEOF_WCHAR_T__") == Some("2") {
                16
            } else {
                32
            },
        }
    }

    /// As gcc has it under `-std=NAME`, with the year and month of `__STDC_VERSION__`, or 0 if there
    /// is none. `None` if that is no standard of C.
    pub fn of_standard(name: &str) -> Option<(Dialect, u32)> {
        let is_strict = !name.starts_with("gnu");
        let mut prefixes = ["gnu", "c", "iso9899:"].into_iter();
        let version = match prefixes.find_map(|prefix| name.strip_prefix(prefix))? {
            "89" | "90" | "1990" => 0,
            "199409" => 199409,
            "99" | "9x" | "1999" | "199x" => 199901,
            "11" | "1x" | "2011" => 201112,
            "17" | "18" | "2017" | "2018" => 201710,
            "23" | "2x" | "2024" => 202311,
            _ => return None,
        };
        let [is_c99, is_c11, is_c23] = [199901, 201112, 202311].map(|first| version >= first);
        let dialect = Dialect {
            trigraphs: is_strict && !is_c23,
            digraphs: !is_strict || version > 0,
            line_comments: !is_strict || is_c99,
            unicode_names: is_c99,
            digit_separators: is_c23,
            binary_exponents: !is_strict || is_c99,
            unicode_literals: is_c11 || is_c99 && !is_strict,
            raw_strings: is_c99 && !is_strict,
            elifdef: !is_strict || is_c23,
            booleans: is_c23,
            drops_lone_comma: !is_strict,
            ..Dialect::default()
        };
        Some((dialect, version))
    }
}
