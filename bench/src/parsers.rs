//! The parsers that build.rs generates.

macro_rules! generated {
    ($($name:ident $file:literal,)*) => {$(
        #[allow(warnings, clippy::all)]
        pub mod $name {
            include!(concat!(env!("OUT_DIR"), "/", $file));
        }
    )*};
}

generated! {
    yard_json "yard_json.rs",
    yard_json_types "yard_json_types.rs",
    yard_java "yard_java.rs",
    yard_c "yard_c.rs",
    yard_expr "yard_expr.rs",
    yard_expr_unchanged "yard_expr_unchanged.rs",
    yard_expr_depth "yard_expr_depth.rs",
    yard_expr_predicate "yard_expr_predicate.rs",
    yard_expr_guarded "yard_expr_guarded.rs",
    yard_statements "yard_statements.rs",
    yard_script "yard_script.rs",
    yard_script_context "yard_script_context.rs",
    yard_sum "yard_sum.rs",
    yard_cubic "yard_cubic.rs",
    json_tables "json_tables.rs",
    json_ascent "json_ascent.rs",
    expr_tables "expr_tables.rs",
    expr_ascent "expr_ascent.rs",
    rustemo_sum "peers/sum.rs",
}

/// Safe wrappers of the C and C++ peers, which read tokens up to a zero and give 0 for a rejected
/// input.
macro_rules! foreign {
    ($($(#[$attribute:meta])* $name:ident)*) => {$(
        $(#[$attribute])*
        pub fn $name(tokens: &std::ffi::CStr) -> u64 {
            extern "C" {
                fn $name(tokens: *const std::ffi::c_char) -> u64;
            }
            // A `CStr` ends with the zero at which the peer stops.
            unsafe { $name(tokens.as_ptr()) }
        }
    )*};
}

foreign!(json_lalr json_glr expr_lalr expr_glr statements_glr #[cfg(elkhound)] json_elkhound #[cfg(elkhound)] sum_elkhound);

/// flex and Bison on text that ends with two zeros.
pub fn json_text(text: &mut [u8]) -> u64 {
    extern "C" {
        fn json_text(text: *mut u8, size: usize) -> u64;
    }
    assert!(text.ends_with(&[0, 0]));
    // flex stays within `size` bytes, and leaves them as it found them.
    unsafe { json_text(text.as_mut_ptr(), text.len()) }
}
