//! The shipped grammars accept valid programs and reject invalid ones.
