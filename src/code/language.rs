//! The languages in which actions are written.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Language {
    Rust,
    C,
    Cpp,
    #[default]
    OCaml,
    FSharp,
    Erlang,
    Java,
}

impl Language {
    pub const ALL: [Language; 7] = [
        Language::Rust,
        Language::C,
        Language::Cpp,
        Language::OCaml,
        Language::FSharp,
        Language::Erlang,
        Language::Java,
    ];

    /// The word after `%language`.
    pub fn keyword(self) -> &'static str {
        match self {
            Language::Rust => "rust",
            Language::C => "c",
            Language::Cpp => "cpp",
            Language::OCaml => "ocaml",
            Language::FSharp => "fsharp",
            Language::Erlang => "erlang",
            Language::Java => "java",
        }
    }

    pub fn from_keyword(word: &str) -> Option<Language> {
        Language::ALL
            .into_iter()
            .find(|language| language.keyword().eq_ignore_ascii_case(word))
    }

    pub fn title(self) -> &'static str {
        match self {
            Language::Rust => "Rust",
            Language::C => "C",
            Language::Cpp => "C++",
            Language::OCaml => "OCaml",
            Language::FSharp => "F#",
            Language::Erlang => "Erlang",
            Language::Java => "Java",
        }
    }

    /// Whether it is C or C++.
    pub fn is_c(self) -> bool {
        matches!(self, Language::C | Language::Cpp)
    }

    /// Whether arguments are separated by spaces.
    pub fn is_ml(self) -> bool {
        matches!(self, Language::OCaml | Language::FSharp)
    }
}
