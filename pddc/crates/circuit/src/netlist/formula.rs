//! The syntax of expressions.

use pddc_base::diagnostic::{Diagnostic, Result, Span};

use super::number::{number_length, parse_number, parse_scaled};
use super::scanner::Scanner;
use super::{functions, limits};

/// An expression in postfix order, so that a long one is evaluated without recursion.
#[derive(Clone, Debug)]
pub struct Formula {
    pub terms: Vec<(Term, Span)>,
    pub span: Span,
}

impl Formula {
    pub fn number(value: f64, span: Span) -> Self {
        Self { terms: vec![(Term::Number(value), span)], span }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Term {
    Number(f64),
    Name(String),
    /// `V(a)` or `V(a,b)`.
    Voltage(String, Option<String>),
    /// `I(V1)`.
    Current(String),
    /// A function or operator, in lower case, and the number of its arguments.
    Call(String, usize),
}

#[derive(Clone, Copy, PartialEq)]
enum Spacing {
    /// A blank outside brackets ends the expression.
    Tight,
    Loose,
}

/// Spelling, meaning and precedence. Longer spellings come before their prefixes.
const OPERATORS: [(&str, &str, u8); 19] = [
    ("**", "**", POWER),
    ("^", "**", POWER),
    ("*", "*", 5),
    ("/", "/", 5),
    ("%", "%", 5),
    ("\\", "\\", 5),
    ("+", "+", 4),
    ("-", "-", 4),
    ("<=", "<=", 3),
    (">=", ">=", 3),
    ("<>", "!=", 3),
    ("!=", "!=", 3),
    ("==", "==", 3),
    ("<", "<", 3),
    (">", ">", 3),
    ("&&", "&&", AND),
    ("&", "&&", AND),
    ("||", "||", OR),
    ("|", "||", OR),
];
const POWER: u8 = 6;
const AND: u8 = 2;
const OR: u8 = 1;

impl Scanner<'_> {
    /// A value in a list of fields: it ends at the first blank outside brackets.
    pub fn value(&mut self) -> Result<Formula> {
        self.skip(|c| c.is_whitespace() || c == ',' || c == ')');
        parse(self, Spacing::Tight, false)
    }

    /// Takes the rest of the card if it is one number.
    pub fn last_number(&mut self) -> Option<(f64, Span)> {
        let mut ahead = *self;
        ahead.skip_blanks();
        let rest = ahead.rest();
        if !rest.starts_with(|c: char| c.is_ascii_digit()) || number_length(rest) < rest.len() {
            return None;
        }
        let value = parse_scaled(rest, self.rules().suffixes)?;
        let span = ahead.take(rest.len()).span;
        *self = ahead;
        Some((value, span))
    }

    /// An expression that may hold blanks: it ends where no operator follows an operand.
    pub fn expression(&mut self) -> Result<Formula> {
        parse(self, Spacing::Loose, false)
    }

    /// A Laplace transform, in which `^` is a power in every dialect.
    pub fn transform(&mut self) -> Result<Formula> {
        parse(self, Spacing::Loose, true)
    }

    /// A model's parameter. Simulators read a number and ignore whatever is stuck to its end.
    pub fn model_value(&mut self) -> Result<Formula> {
        let mut ahead = *self;
        let error = match ahead.expression() {
            // A stray `+` has joined it to the next parameter's name.
            Ok(_) if { ahead }.eat("=") => return self.value(),
            Ok(formula) => {
                *self = ahead;
                return Ok(formula);
            }
            Err(error) => error,
        };
        let word = self.word().ok_or_else(|| error.clone())?;
        let mut prefixes =
            (1..word.text.len().min(32)).rev().filter_map(|end| word.text.get(..end));
        let value = prefixes.find_map(parse_number).ok_or(error)?;
        Ok(Formula::number(value, word.span))
    }

    /// Whether the rest is a `*` and words that cannot be a factor, which some write as a comment.
    pub fn at_remark(&self) -> bool {
        let mut ahead = *self;
        self.rest().starts_with(char::is_whitespace)
            && ahead.eat("*")
            && !ahead.expression().is_ok_and(|_| ahead.is_done() || ahead.at_assignment())
    }
}

fn parse(scanner: &mut Scanner, spacing: Spacing, is_transform: bool) -> Result<Formula> {
    scanner.skip_blanks();
    let start = scanner.at;
    let mut parser = Parser { scanner, spacing, is_transform, terms: Vec::new(), depth: 0 };
    parser.conditional()?;
    Ok(Formula { terms: parser.terms, span: scanner.span_from(start) })
}

struct Parser<'s, 'a> {
    scanner: &'s mut Scanner<'a>,
    spacing: Spacing,
    is_transform: bool,
    terms: Vec<(Term, Span)>,
    depth: usize,
}

impl Parser<'_, '_> {
    fn push(&mut self, term: Term, start: usize) {
        self.terms.push((term, self.scanner.span_from(start)));
    }

    /// Makes the operand that has just ended 1 or 0, where the dialect's truth is not ours.
    fn truth(&mut self, start: usize) {
        if self.scanner.rules().truth_above_half {
            self.push(Term::Number(0.5), start);
            self.push(Term::Call(">".into(), 2), start);
        }
    }

    /// The next operator's spelling, meaning and precedence.
    fn operator(&self) -> Option<(&'static str, &'static str, u8)> {
        let (ahead, rules) = (self.scanner.rest().trim_start(), self.scanner.rules());
        let found = OPERATORS.into_iter().find(|(spelling, ..)| ahead.starts_with(spelling))?;
        Some(match found {
            ("^", ..) if rules.caret_is_xor && !self.is_transform => ("^", "xor", OR),
            (spelling, meaning, AND) if rules.flat_logic => (spelling, meaning, OR),
            _ => found,
        })
    }

    /// Takes a symbol that continues the expression.
    fn continues(&mut self, symbol: &str) -> bool {
        (self.spacing == Spacing::Loose || self.scanner.rest().starts_with(symbol))
            && self.scanner.eat(symbol)
    }

    fn require(&mut self, symbol: &str) -> Result<()> {
        let found = self.scanner.eat(symbol);
        found.then_some(()).ok_or_else(|| self.scanner.expected(&format!("`{symbol}`")))
    }

    fn nested(&mut self, inner: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        if self.depth == limits::EXPRESSION_DEPTH {
            let span = self.scanner.span_from(self.scanner.at);
            return Err(limits::exceeded("levels in an expression", self.depth).at(span, ""));
        }
        self.depth += 1;
        inner(self)?;
        self.depth -= 1;
        Ok(())
    }

    fn bracketed(&mut self) -> Result<()> {
        let outer = std::mem::replace(&mut self.spacing, Spacing::Loose);
        self.nested(Self::conditional)?;
        self.spacing = outer;
        Ok(())
    }

    fn conditional(&mut self) -> Result<()> {
        let start = self.scanner.at;
        self.binary(0)?;
        if self.continues("?") {
            self.truth(start);
            self.nested(Self::conditional)?;
            self.require(":")?;
            self.nested(Self::conditional)?;
            self.push(Term::Call("?:".into(), 3), start);
        }
        Ok(())
    }

    /// Every operator groups from the left, as in ngspice, where `2**3**2` is 64.
    fn binary(&mut self, lowest: u8) -> Result<()> {
        let start = self.scanner.at;
        self.unary(lowest)?;
        loop {
            match self.operator() {
                Some((spelling, meaning, level)) if level >= lowest && self.continues(spelling) => {
                    if level <= AND {
                        self.truth(start);
                    }
                    self.binary(level + 1)?;
                    if level <= AND {
                        self.truth(start);
                    }
                    self.push(Term::Call(meaning.into(), 2), start);
                }
                _ => return Ok(()),
            }
        }
    }

    fn unary(&mut self, lowest: u8) -> Result<()> {
        self.scanner.skip_blanks();
        let start = self.scanner.at;
        let Some(sign) = ["-", "+", "!", "~"].into_iter().find(|sign| self.scanner.eat(sign))
        else {
            return self.operand();
        };
        self.nested(|parser| parser.binary(lowest.max(POWER)))?;
        match sign {
            "+" => {}
            "-" => self.push(Term::Call("-".into(), 1), start),
            _ => {
                self.truth(start);
                self.push(Term::Call("!".into(), 1), start);
            }
        }
        Ok(())
    }

    fn operand(&mut self) -> Result<()> {
        let (start, rest) = (self.scanner.at, self.scanner.rest());
        for (open, close) in [("(", ")"), ("{", "}"), ("'", "'"), ("\"", "\"")] {
            if self.scanner.eat(open) {
                self.bracketed()?;
                return self.require(close);
            }
        }
        if rest.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            let word = self.scanner.take(number_length(rest));
            let value =
                parse_scaled(word.text, self.scanner.rules().suffixes).ok_or_else(|| {
                    Diagnostic::error(format!("`{}` is not a number", word.text))
                        .at(word.span, "")
                        .help("numbers look like `4.7k`, `4k7`, `10uF` or `1e-9`")
                })?;
            self.push(Term::Number(value), start);
            return Ok(());
        }
        if !rest.starts_with(|c: char| c.is_alphabetic() || c == '_') {
            return Err(self.scanner.expected("a value"));
        }
        let end = rest.find(|c: char| !c.is_alphanumeric() && !"_.#$@".contains(c));
        let name = self.scanner.take(end.unwrap_or(rest.len()));
        // Some published models call a function with braces.
        let is_function = |this: &Self| {
            this.scanner.rest().starts_with('{')
                && functions::names().any(|known| known == name.key())
        };
        let term = if self.continues("(") {
            self.call(name.key(), ")")?
        } else if is_function(self) && self.scanner.eat("{") {
            self.call(name.key(), "}")?
        } else {
            Term::Name(name.text.into())
        };
        self.push(term, start);
        Ok(())
    }

    fn call(&mut self, name: String, close: &str) -> Result<Term> {
        let start = self.scanner.at;
        let term = match name.as_str() {
            "v" => {
                let plus = self.scanner.expect("a node")?.text.into();
                let alone = self.scanner.rest().trim_start().starts_with(')');
                let minus = if alone { None } else { Some(self.scanner.expect("a node")?) };
                Term::Voltage(plus, minus.map(|word| word.text.into()))
            }
            "i" => Term::Current(self.scanner.expect("an element")?.text.into()),
            _ => {
                let mut count = 0;
                if !self.scanner.rest().trim_start().starts_with(close) {
                    while count == 0 || self.scanner.eat(",") {
                        self.bracketed()?;
                        if count == 0 && name == "if" {
                            self.truth(start);
                        }
                        count += 1;
                    }
                }
                let renamed = self.scanner.rules().functions.iter().find(|entry| entry.0 == name);
                Term::Call(renamed.map_or(name, |entry| entry.1.into()), count)
            }
        };
        self.require(close)?;
        Ok(term)
    }
}
