//! A cursor over the fields of a card.

use pddc_base::diagnostic::{Diagnostic, Result, Span};

use super::card::Card;
use super::dialect::Rules;
use crate::name_key;

#[derive(Clone, Copy, Debug)]
pub struct Word<'a> {
    pub text: &'a str,
    pub span: Span,
}

impl Word<'_> {
    pub fn key(&self) -> String {
        name_key(self.text)
    }
}

/// Blanks, commas and round brackets all separate fields.
#[derive(Clone, Copy)]
pub struct Scanner<'a> {
    card: &'a Card,
    text: &'a str,
    pub at: usize,
}

#[inline]
fn is_separator(c: char) -> bool {
    c.is_whitespace() || matches!(c, ',' | '(' | ')')
}

/// Brackets after a hyphen belong to a name, as in KiCad's `Net-(R1-Pad1)`.
fn word_length(text: &str) -> usize {
    let is_plain = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_';
    let plain = text.bytes().take_while(is_plain).count();
    if text.as_bytes().get(plain).is_none_or(|&byte| byte == b' ') {
        return plain;
    }
    let (mut open, mut previous) = (0, ' ');
    let end = text[plain..].find(|c: char| {
        let after_hyphen = std::mem::replace(&mut previous, c) == '-';
        match c {
            '(' if after_hyphen || open > 0 => open += 1,
            ')' if open > 0 => open -= 1,
            _ => return is_separator(c) || c == '=' || (c == '{' && open == 0),
        }
        false
    });
    end.map_or(text.len(), |end| plain + end)
}

impl<'a> Scanner<'a> {
    pub fn new(card: &'a Card) -> Self {
        Self { card, text: card.text(), at: 0 }
    }

    /// Starts after the card's name or keyword.
    pub fn after_name(card: &'a Card) -> Self {
        let mut scanner = Self::new(card);
        scanner.word();
        scanner
    }

    pub(super) fn rules(&self) -> &'static Rules {
        self.card.dialect.rules()
    }

    pub fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    pub fn span_from(&self, start: usize) -> Span {
        self.card.span(start..self.at)
    }

    pub fn skip(&mut self, test: impl Fn(char) -> bool) {
        self.at = self.text.len() - self.rest().trim_start_matches(test).len();
    }

    pub fn skip_blanks(&mut self) {
        self.skip(char::is_whitespace);
    }

    pub fn skip_separators(&mut self) {
        self.skip(is_separator);
    }

    pub fn take(&mut self, length: usize) -> Word<'a> {
        let (start, text) = (self.at, &self.rest()[..length]);
        self.at += length;
        Word { text, span: self.span_from(start) }
    }

    pub fn is_done(&self) -> bool {
        self.rest().chars().all(is_separator)
    }

    /// Takes `symbol` if it comes next, after any blanks.
    pub fn eat(&mut self, symbol: &str) -> bool {
        let after = self.rest().trim_start().strip_prefix(symbol);
        after.inspect(|after| self.at = self.text.len() - after.len()).is_some()
    }

    /// The next name.
    #[inline]
    pub fn word(&mut self) -> Option<Word<'a>> {
        let rest = self.rest().trim_start_matches(is_separator);
        let (start, text) = (self.text.len() - rest.len(), &rest[..word_length(rest)]);
        if text.is_empty() {
            return None;
        }
        self.at = start + text.len();
        Some(Word { text, span: self.span_from(start) })
    }

    pub fn peek(&self) -> Option<Word<'a>> {
        { *self }.word()
    }

    pub fn expect(&mut self, what: &str) -> Result<Word<'a>> {
        self.word().ok_or_else(|| self.expected(what))
    }

    /// Takes the next word if it is one of `keywords`, which are in lower case.
    pub fn keyword(&mut self, keywords: &[&'static str]) -> Option<&'static str> {
        let mut ahead = *self;
        let word = ahead.word()?;
        let found = keywords.iter().find(|keyword| word.text.eq_ignore_ascii_case(keyword))?;
        *self = ahead;
        Some(found)
    }

    /// Takes `name =` if it comes next.
    pub fn assignment(&mut self) -> Option<Word<'a>> {
        let mut ahead = *self;
        let name = ahead.word().filter(|name| !name.text.starts_with('\''))?;
        ahead.eat("=").then(|| *self = ahead).map(|()| name)
    }

    /// Takes the next word, unless it is the name in a `name =`.
    pub fn plain_word(&mut self) -> Option<Word<'a>> {
        let mut ahead = *self;
        let word = ahead.word()?;
        let is_assigned = ahead.rest().trim_start().starts_with('=') && self.at_assignment();
        (!is_assigned).then(|| *self = ahead).map(|()| word)
    }

    pub fn at_assignment(&self) -> bool {
        { *self }.assignment().is_some()
    }

    /// Whether a number or a bracketed expression comes next, and not a name.
    pub fn at_number(&self) -> bool {
        let rest = self.rest().trim_start_matches(|c: char| c.is_whitespace() || c == ',');
        let unsigned = rest.strip_prefix(['+', '-']).unwrap_or(rest);
        unsigned.starts_with(|c: char| c.is_ascii_digit() || ".{'".contains(c))
    }

    /// Takes `PARAMS:`, which may touch the first parameter's name.
    pub fn params_marker(&mut self) -> bool {
        let mut ahead = *self;
        ahead.skip_separators();
        let starts = |marker: &&str| {
            ahead.rest().get(..marker.len()).is_some_and(|head| head.eq_ignore_ascii_case(marker))
        };
        let marker = ["params:", "param:", "params :"].into_iter().find(starts);
        marker.inspect(|marker| self.at = ahead.at + marker.len()).is_some()
    }

    /// A file name, which may be in quotes.
    pub fn path(&mut self) -> Option<Word<'a>> {
        self.skip_blanks();
        let rest = self.rest();
        let quote = rest.chars().next().filter(|c| matches!(c, '"' | '\''));
        let end = match quote {
            Some(quote) => rest[1..].find(quote).map(|length| length + 2),
            None => rest.find(char::is_whitespace),
        };
        let word = self.take(end.unwrap_or(rest.len()));
        let text = word.text.trim_matches(['"', '\'']);
        (!text.is_empty()).then_some(Word { text, ..word })
    }

    /// Steps over one field of any shape.
    pub fn skip_field(&mut self) {
        self.skip_separators();
        let rest = self.rest();
        let closer = match rest.chars().next() {
            Some('{') => '}',
            Some('[') => ']',
            Some(quote @ ('"' | '\'')) => quote,
            _ => return self.skip(|c| !is_separator(c)),
        };
        self.at += rest[1..].find(closer).map_or(rest.len(), |length| length + 2);
    }

    pub fn expected(&self, what: &str) -> Diagnostic {
        let mut ahead = *self;
        ahead.skip_blanks();
        let found =
            ahead.take(ahead.rest().find(char::is_whitespace).unwrap_or(ahead.rest().len()));
        let message = match found.text {
            "" => format!("expected {what}, but the line ends"),
            text => format!("expected {what}, found `{text}`"),
        };
        Diagnostic::error(message).at(found.span, format!("expected {what}"))
    }

    pub fn finish(&mut self) -> Result<()> {
        self.skip_separators();
        if self.is_done() {
            return Ok(());
        }
        Err(self.expected("the end of the line").help("start a comment with `;`"))
    }
}
