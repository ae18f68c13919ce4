//! Compares text with what is expected, and shows a difference as a diff.

use similar::TextDiff;

#[track_caller]
pub fn assert_same(expected: &str, actual: &str) {
    assert!(
        expected == actual,
        "\n{}",
        TextDiff::from_lines(expected, actual)
            .unified_diff()
            .header("expected", "actual")
    );
}

/// Compares with a file in tests/golden, which `cargo xtask bless` rewrites.
#[track_caller]
pub fn assert_golden(name: &str, actual: &str) {
    let path = super::project("tests/golden").join(name);
    if std::env::var_os("YARD_BLESS").is_some() {
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, actual).unwrap();
    }
    assert_same(&std::fs::read_to_string(path).unwrap_or_default(), actual);
}
