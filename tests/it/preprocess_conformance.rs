//! The preprocessors give the tokens that the real ones give.
