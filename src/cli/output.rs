//! The standard output.

use std::io::{self, BufWriter, ErrorKind, Write};

/// The standard output of a command whose exit status tells its result. When the reader has left,
/// as `head` does, the rest of the output is dropped, and the command goes on to its true status.
pub struct Stdout(Option<io::StdoutLock<'static>>);

impl Stdout {
    pub fn buffered() -> BufWriter<Stdout> {
        BufWriter::with_capacity(1 << 16, Stdout(Some(io::stdout().lock())))
    }

    fn unless_closed<T>(
        &mut self,
        if_closed: T,
        operation: impl FnOnce(&mut io::StdoutLock) -> io::Result<T>,
    ) -> io::Result<T> {
        match self.0.as_mut().map(operation) {
            Some(Err(error)) if error.kind() == ErrorKind::BrokenPipe => self.0 = None,
            Some(result) => return result,
            None => {}
        }
        Ok(if_closed)
    }
}

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.unless_closed(bytes.len(), |out| out.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.unless_closed((), |out| out.flush())
    }
}

pub fn write_stdout(text: &impl AsRef<[u8]>) -> io::Result<()> {
    let mut out = Stdout(Some(io::stdout().lock()));
    out.write_all(text.as_ref()).and_then(|()| out.flush())
}

/// A unified diff, whose two sides have these titles.
pub fn difference(old: &str, new: &str, titles: [&str; 2]) -> String {
    similar::TextDiff::configure()
        .timeout(std::time::Duration::from_secs(1))
        .diff_lines(old, new)
        .unified_diff()
        .header(titles[0], titles[1])
        .to_string()
}
