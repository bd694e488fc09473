//! Errors, warnings and notes as data, and the source text that they point into.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use annotate_snippets::{AnnotationKind, Group, Renderer, Snippet};

use crate::index::index_type;

index_type!(FileId => SourceFile);

/// A netlist or included file, decoded.
#[derive(Clone, Debug)]
pub struct SourceFile {
    /// The name that messages show.
    pub name: String,
    /// Where it was read from. Inline text has no path.
    pub path: Option<PathBuf>,
    pub text: Arc<str>,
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

    /// Offers the closest of `names` to a misspelt one, if any is close.
    pub fn suggest<'a>(self, wrong: &str, names: impl IntoIterator<Item = &'a str>) -> Self {
        match closest(wrong, names) {
            Some(name) => self.help(format!("did you mean `{name}`?")),
            None => self,
        }
    }
}

/// What a run gathers beside its result: the files that it read, and its warnings and notes.
#[derive(Clone, Debug, Default)]
pub struct Report {
    pub files: Vec<SourceFile>,
    pub remarks: Vec<Diagnostic>,
}

impl Report {
    /// Adds a warning or note. A flood of them is cut short.
    pub fn remark(&mut self, remark: Diagnostic) {
        const MOST: usize = 50;
        match self.remarks.len() {
            ..MOST => self.remarks.push(remark),
            MOST => self.remarks.push(Diagnostic::note("further warnings and notes are left out")),
            _ => {}
        }
    }

    /// Each rendered without colour.
    pub fn warnings(&self) -> Vec<String> {
        let warnings = self.remarks.iter().filter(|remark| remark.level == Level::Warning);
        warnings.map(|warning| self.render(warning, false)).collect()
    }

    pub fn paths(&self) -> Vec<PathBuf> {
        self.files.iter().filter_map(|file| file.path.clone()).collect()
    }

    /// The message as rustc would lay it out, with no final newline.
    pub fn render(&self, diagnostic: &Diagnostic, colour: bool) -> String {
        let level = match diagnostic.level {
            Level::Error => annotate_snippets::Level::ERROR,
            Level::Warning => annotate_snippets::Level::WARNING,
            Level::Note => annotate_snippets::Level::NOTE,
        };
        self.lay_out(diagnostic, level, colour)
    }

    /// As [`Self::render`], for rustc, which puts its own "error:" first.
    pub fn render_for_rustc(&self, error: &Diagnostic) -> String {
        self.lay_out(error, annotate_snippets::Level::ERROR.no_name(), false)
    }

    fn lay_out(
        &self,
        diagnostic: &Diagnostic,
        level: annotate_snippets::Level,
        colour: bool,
    ) -> String {
        let mut group = Group::with_title(level.primary_title(printable(&diagnostic.message)));
        let mut snippets: Vec<(FileId, Vec<_>)> = Vec::new();
        for (index, (span, label)) in diagnostic.labels.iter().enumerate() {
            let Some(file) = self.files.get(span.file.index()) else { continue };
            let kind = if index == 0 { AnnotationKind::Primary } else { AnnotationKind::Context };
            let mut mark = kind.span(within_one_line(&file.text, *span));
            if !label.is_empty() {
                mark = mark.label(printable(label));
            }
            match snippets.iter_mut().find(|(file, _)| *file == span.file) {
                Some((_, marks)) => marks.push(mark),
                None => snippets.push((span.file, vec![mark])),
            }
        }
        for (file, marks) in snippets {
            let file = &self.files[file];
            let snippet = Snippet::source(&*file.text).path(printable(&file.name));
            group = group.element(snippet.annotations(marks));
        }
        for help in &diagnostic.help {
            group = group.element(annotate_snippets::Level::HELP.message(printable(help)));
        }
        if colour { Renderer::styled() } else { Renderer::plain() }.render(&[group])
    }
}

fn within_one_line(text: &str, span: Span) -> Range<usize> {
    let start = text.floor_char_boundary(span.start as usize);
    let end = text.floor_char_boundary(span.end as usize).max(start);
    start..text[start..end].find('\n').map_or(end, |length| start + length)
}

/// Text from a netlist must not drive the terminal or flood it.
fn printable(text: &str) -> String {
    const LONGEST: usize = 2000;
    let visible = |c: char| if c.is_control() && c != '\n' { '\u{fffd}' } else { c };
    let mut shown: String = text.chars().take(LONGEST).map(visible).collect();
    if text.chars().nth(LONGEST).is_some() {
        shown.push('…');
    }
    shown
}

/// The name that `wrong` most likely misspells, in any letter case.
pub fn closest<'a>(wrong: &str, names: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let wrong = wrong.to_lowercase();
    let reach = (wrong.len() / 3).max(1);
    names
        .into_iter()
        .filter(|name| wrong.len() <= 100 && name.len().abs_diff(wrong.len()) <= reach)
        .map(|name| (strsim::osa_distance(&wrong, &name.to_lowercase()), name))
        .filter(|&(distance, _)| distance <= reach && distance < wrong.len())
        .min()
        .map(|(_, name)| name)
}

/// "`a`, `b` and `c`", cut short if there are many.
pub fn list<S: AsRef<str>>(names: impl IntoIterator<Item = S>) -> String {
    const SHOWN: usize = 8;
    let mut names = names.into_iter();
    let mut parts: Vec<_> =
        names.by_ref().take(SHOWN).map(|n| format!("`{}`", n.as_ref())).collect();
    match names.count() {
        0 => {}
        more => parts.push(format!("{more} more")),
    }
    match parts.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        _ => parts.concat(),
    }
}

/// The choice that `text` names. `what` is the kind of choice, as in "a form".
pub fn one_of<T: Copy>(
    text: &str,
    what: &str,
    choices: &[(&str, T)],
) -> std::result::Result<T, String> {
    let names = || choices.iter().map(|&(name, _)| name);
    let found = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(text.trim()));
    found.map(|&(_, choice)| choice).ok_or_else(|| match closest(text, names()) {
        Some(meant) => format!("`{text}` is not {what}; did you mean `{meant}`?"),
        None => format!("`{text}` is not {what}; the choices are {}", list(names())),
    })
}
