//! Cards: logical lines, with comments removed and continuations joined.

use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use pddc_base::diagnostic::{FileId, Span};

use super::dialect::Dialect;
use super::limits;

/// Its text is never empty, and has no blank at its start.
#[derive(Clone, Debug)]
pub struct Card {
    lines: Rc<Lines>,
    /// Its part of those.
    range: Range<u32>,
    letter: char,
    pub dialect: Dialect,
}

/// A whole file, which its cards of one line share, or the joined lines of one card.
#[derive(Debug)]
struct Lines {
    text: Arc<str>,
    /// Where each piece starts in `text`, and where it stands in its file.
    pieces: Vec<(usize, Span)>,
}

impl Card {
    fn new(text: Arc<str>, pieces: Vec<(usize, Span)>) -> Self {
        let all = 0..text.len();
        let lines = Rc::new(Lines { text, pieces });
        Self { lines, range: 0..0, letter: ' ', dialect: Dialect::default() }.with_range(all)
    }

    fn with_range(self, range: Range<usize>) -> Self {
        let letter = self.lines.text[range.clone()].chars().next().unwrap_or(' ');
        Self {
            range: range.start as u32..range.end as u32,
            letter: letter.to_ascii_uppercase(),
            ..self
        }
    }

    /// Text of the program's own, which stands in no file.
    pub fn built_in(text: &str) -> Self {
        Self::new(text.into(), vec![(0, Span { file: FileId(0), start: 0, end: 0 })])
    }

    /// Cards of one line each, with blanks between them.
    fn joined(parts: &[Self]) -> Self {
        let (mut text, mut pieces) = (String::new(), Vec::new());
        for part in parts {
            text.extend((!text.is_empty()).then_some(' '));
            pieces.push((text.len(), part.whole()));
            text += part.text();
        }
        Self::new(text.into(), pieces)
    }

    pub fn text(&self) -> &str {
        &self.lines.text[self.range.start as usize..self.range.end as usize]
    }

    /// The text from `start` on, as a card of its own.
    pub fn tail(&self, start: usize) -> Self {
        self.clone().with_range(self.range.start as usize + start..self.range.end as usize)
    }

    /// The place of a range of the text, cut at the end of its first line.
    #[inline]
    pub fn span(&self, range: Range<usize>) -> Span {
        let [start, end] = [range.start, range.end].map(|at| at + self.range.start as usize);
        let (offset, piece) = match &self.lines.pieces[..] {
            [only] => *only,
            pieces => pieces[pieces.partition_point(|&(offset, _)| offset <= start) - 1],
        };
        let place = |at: usize| (piece.start + (at - offset) as u32).min(piece.end);
        Span { start: place(start), end: place(end.max(start)), ..piece }
    }

    pub fn whole(&self) -> Span {
        self.span(0..self.range.len())
    }

    /// The first word, in lower case.
    pub fn keyword(&self) -> String {
        let ends = |c: char| c.is_whitespace() || c == '(' || c == '*';
        self.text().split(ends).next().unwrap_or("").to_lowercase()
    }

    /// The letter that gives an element's kind, in upper case.
    pub fn letter(&self) -> char {
        self.letter
    }
}

/// The cards of a file's text, from byte `start` on.
pub fn split(text: &Arc<str>, start: usize, file: FileId) -> Vec<Card> {
    let all = Card::new(text.clone(), vec![(0, Span { file, start: 0, end: text.len() as u32 })]);
    let lines = text.bytes().filter(|&byte| byte == b'\n').count().min(limits::ELEMENTS);
    // From `first` on, they are the lines of the card that is being read.
    let (mut cards, mut first) = (Vec::with_capacity(lines + 1), 0);
    let close = |cards: &mut Vec<Card>, first: usize| {
        if cards.len() > first + 1 {
            cards[first] = Card::joined(&cards[first..]);
            cards.truncate(first + 1);
        }
    };
    let mut next_line = start;
    let mut joins_next = false;
    for line in text[start..].split_inclusive('\n') {
        next_line += line.len();
        let mut rest = line.trim_start();
        if rest.starts_with(['*', '#', '$']) {
            continue;
        }
        let continues = joins_next || rest.starts_with('+');
        rest = rest.strip_prefix('+').unwrap_or(rest).trim_start();
        let offset = next_line - rest.len();
        let content = without_comment(rest, !continues).trim_end();
        joins_next = content.ends_with("\\\\") || content.ends_with(" \\");
        let content = if joins_next { content.trim_end_matches('\\') } else { content };
        let continues_title = continues && cards.is_empty();
        if content.is_empty() || continues_title {
            continue;
        }
        if !continues {
            close(&mut cards, first);
            first = cards.len();
        }
        cards.push(all.clone().with_range(offset..offset + content.len()));
    }
    close(&mut cards, first);
    cards
}

fn without_comment(line: &str, starts_card: bool) -> &str {
    if !line.bytes().any(|byte| matches!(byte, b';' | b'$' | b'#' | b'/')) {
        return line;
    }
    let (mut quoted, mut after_blank, mut fields) = (false, true, 0);
    for (at, c) in line.char_indices() {
        let rest = &line[at + c.len_utf8()..];
        fields += usize::from(after_blank && !c.is_whitespace());
        let stands_alone = rest.chars().next().is_none_or(char::is_whitespace);
        let is_comment = match c {
            ';' => true,
            '$' if stands_alone => true,
            '$' => {
                let is_terminal = starts_card && fields <= 3 && !line.starts_with('.');
                after_blank && !is_terminal && !is_dollar_node(rest)
            }
            '#' => after_blank && stands_alone,
            '/' => after_blank && rest.starts_with('/'),
            _ => false,
        };
        if is_comment && !quoted {
            return &line[..at];
        }
        quoted ^= c == '"';
        after_blank = c.is_whitespace();
    }
    line
}

/// PSpice's `$N_0001` and `$G_VDD`, and the `$1N23` of layout tools, less the dollar.
fn is_dollar_node(rest: &str) -> bool {
    match rest.as_bytes() {
        [letter, b'_', ..] => letter.is_ascii_alphabetic(),
        [b'N' | b'n', digit, ..] | [b'0'..=b'9', b'N', digit, ..] => digit.is_ascii_digit(),
        _ => false,
    }
}
