//! A translation that would change the language is refused, unless an approximation is asked for.
