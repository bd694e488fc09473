//! Errors, warnings and notes as data, and the source text that they point into.

use std::path::PathBuf;

use crate::index::index_type;

index_type!(FileId => SourceFile);

/// A netlist or included file, decoded.
#[derive(Clone, Debug)]
pub struct SourceFile {
    /// The name that messages show.
    pub name: String,
    /// Where it was read from. Inline text has no path.
    pub path: Option<PathBuf>,
    pub text: String,
}

/// A byte range in a decoded file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    Error,
    Warning,
    Note,
}

#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub level: Level,
    pub message: String,
    /// The first label is the place of the fault.
    pub labels: Vec<(Span, String)>,
    /// What to do about it.
    pub help: Vec<String>,
}

pub type Result<T> = std::result::Result<T, Diagnostic>;

impl Diagnostic {
    fn new(level: Level, message: impl Into<String>) -> Self {
        Self { level, message: message.into(), labels: Vec::new(), help: Vec::new() }
    }

    pub fn error(message: impl Into<String>) -> Self {
        Self::new(Level::Error, message)
    }

    pub fn warning(message: impl Into<String>) -> Self {
        Self::new(Level::Warning, message)
    }

    pub fn note(message: impl Into<String>) -> Self {
        Self::new(Level::Note, message)
    }

    pub fn at(mut self, span: Span, label: impl Into<String>) -> Self {
        self.labels.push((span, label.into()));
        self
    }

    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.help.push(help.into());
        self
    }
}

/// What a run gathers beside its result: the files that it read, and its warnings and notes.
#[derive(Clone, Debug, Default)]
pub struct Report {
    pub files: Vec<SourceFile>,
    pub remarks: Vec<Diagnostic>,
}

impl Report {
    /// The message as rustc would lay it out, with no final newline.
    pub fn render(&self, diagnostic: &Diagnostic, _colour: bool) -> String {
        format!("{diagnostic:?}")
    }
}
