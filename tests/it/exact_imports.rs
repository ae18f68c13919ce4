//! An imported grammar means what it means to its own tool, or yard refuses it.
