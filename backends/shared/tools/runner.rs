//! A temporary folder in which other tools run.

use crate::diagnostic::{Checked, Diagnostic};
use std::ffi::OsStr;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

/// The time limit for a built parser. The tools that build it have none.
const PATIENCE: Duration = Duration::from_secs(120);
const SHOWN_LINES: usize = 20;

/// A program that must be installed.
pub struct Tool {
    pub program: &'static str,
    /// Tells the user how to install it.
    pub source: &'static str,
}

pub struct ToolRunner<'a> {
    folder: tempfile::TempDir,
    tools: &'static [Tool],
    progress: &'a dyn Fn(&str),
    /// Variables of the environment, for every program that runs here.
    variables: std::cell::RefCell<Vec<(&'static str, std::ffi::OsString)>>,
}

fn unusable(error: std::io::Error) -> Diagnostic {
    Diagnostic::error(format!("cannot use a temporary folder: {error}"))
}

fn words(arguments: &str) -> Vec<&OsStr> {
    arguments.split_whitespace().map(OsStr::new).collect()
}

impl<'a> ToolRunner<'a> {
    pub fn new(tools: &'static [Tool], progress: &'a dyn Fn(&str)) -> Checked<Self> {
        Ok(ToolRunner {
            folder: tempfile::Builder::new()
                .prefix("yard")
                .tempdir()
                .map_err(unusable)?,
            tools,
            progress,
            variables: Default::default(),
        })
    }

    pub fn set_variable(&self, name: &'static str, value: impl Into<std::ffi::OsString>) {
        self.variables.borrow_mut().push((name, value.into()));
    }

    /// Runs `task` with one more variable in the environment.
    pub fn with_variable<T>(
        &self,
        name: &'static str,
        value: impl Into<std::ffi::OsString>,
        task: impl FnOnce() -> T,
    ) -> T {
        self.set_variable(name, value);
        let result = task();
        self.variables.borrow_mut().pop();
        result
    }

    /// Writes a file that can be run, and gives its path.
    pub fn write_script(&self, name: &str, content: &str) -> Checked<PathBuf> {
        self.write(name, content)?;
        #[cfg(unix)]
        {
            let mode = std::os::unix::fs::PermissionsExt::from_mode(0o700);
            std::fs::set_permissions(self.path(name), mode).map_err(unusable)?;
        }
        Ok(self.path(name))
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> Checked<()> {
        Ok(std::fs::write(self.path(name), content).map_err(unusable)?)
    }

    pub fn read(&self, name: &str) -> Checked<String> {
        Ok(
            String::from_utf8_lossy(&std::fs::read(self.path(name)).map_err(unusable)?)
                .into_owned(),
        )
    }

    /// Runs a tool that must succeed. `arguments` are separated by spaces.
    pub fn build(&self, tool: impl AsRef<OsStr>, arguments: &str) -> Checked<()> {
        self.build_with(tool, arguments, &[])
    }

    pub fn succeeds(&self, program: impl AsRef<OsStr>, arguments: &str) -> bool {
        self.execute(program.as_ref(), &words(arguments), "", Some(PATIENCE))
            .unwrap_or(false)
    }

    /// Whether the program is installed.
    pub fn has(&self, program: &str) -> bool {
        self.execute(program.as_ref(), &words("--version"), "", None)
            .is_ok()
    }

    /// As [`ToolRunner::build`], with further arguments that may hold spaces.
    pub fn build_with(
        &self,
        tool: impl AsRef<OsStr>,
        arguments: &str,
        more: &[&OsStr],
    ) -> Checked<()> {
        let name = Path::new(&tool)
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned();
        (self.progress)(&format!("building with {name}"));
        if self.execute(
            tool.as_ref(),
            &[&words(arguments)[..], more].concat(),
            "",
            None,
        )? {
            Ok(())
        } else {
            Err(self
                .with_messages(format!("{name} cannot build the parser"))?
                .into())
        }
    }

    /// As [`ToolRunner::run`], for arguments that may hold spaces.
    pub fn run_with(&self, program: &str, arguments: &[&OsStr], input: &str) -> Checked<String> {
        if !self.execute(program.as_ref(), arguments, input, Some(PATIENCE))? {
            return Err(self
                .with_messages(format!("{program} cannot build the parser"))?
                .into());
        }
        self.read("output")
    }

    /// The output of a parser.
    pub fn run(&self, program: impl AsRef<OsStr>, arguments: &str, input: &str) -> Checked<String> {
        self.execute(program.as_ref(), &words(arguments), input, Some(PATIENCE))?;
        self.read("output")
    }

    /// An error that quotes what the last program said.
    pub fn with_messages(&self, title: String) -> Checked<Diagnostic> {
        let said = self.read("messages")? + &self.read("output")?;
        let lines: Vec<&str> = said.lines().take(SHOWN_LINES).collect();
        Ok(Diagnostic::error(title).note(format!("it says:\n{}", lines.join("\n"))))
    }

    /// Runs a program, and returns whether it succeeded. Its streams are files, since a pipe could
    /// fill up while this waits for the program.
    fn execute(
        &self,
        program: &OsStr,
        arguments: &[&OsStr],
        input: &str,
        limit: Option<Duration>,
    ) -> Checked<bool> {
        self.write("input", input)?;
        let create = |name: &str| File::create(self.path(name)).map_err(unusable);
        // A relative path means a program that was built in this folder.
        let is_local = Path::new(program).starts_with(".");
        let mut command = Command::new(if is_local {
            self.folder.path().join(program)
        } else {
            program.into()
        });
        command.args(arguments).current_dir(&self.folder);
        // The tools' own temporary files go here too.
        command.env("TMPDIR", self.folder.path());
        command.envs(self.variables.borrow().iter().cloned());
        command
            .stdin(File::open(self.path("input")).map_err(unusable)?)
            .stdout(create("output")?)
            .stderr(create("messages")?);
        let mut child = command.spawn().map_err(|error| {
            let missing = Diagnostic::error(format!("cannot run `{}`: {error}", program.display()));
            match self.tools.iter().find(|tool| program == tool.program) {
                Some(tool) => missing.help(tool.source),
                None => missing,
            }
        })?;
        let started = Instant::now();
        while limit.is_none_or(|limit| started.elapsed() < limit) {
            match child.try_wait().map_err(unusable)? {
                Some(status) => return Ok(status.success()),
                None => std::thread::sleep(Duration::from_millis(5)),
            }
        }
        child.kill().and_then(|()| child.wait()).map_err(unusable)?;
        Err(Diagnostic::error(format!(
            "the parser did not finish in {} s",
            PATIENCE.as_secs()
        ))
        .into())
    }
}
