//! The syntax of `circuit!`.

use proc_macro2::Span;
use syn::parse::{Parse, ParseStream};
use syn::{Attribute, Error, Ident, Lit, Result, Token, Visibility, bracketed, token};

pub struct Circuit {
    pub attributes: Vec<Attribute>,
    pub visibility: Visibility,
    pub name: Ident,
    pub arguments: Vec<Argument>,
}

/// `name = value`, `name = [values]`, or a bare name, which is `true`.
pub struct Argument {
    pub name: Ident,
    pub values: Vec<String>,
    /// Of what follows the `=`.
    pub span: Span,
}

impl Circuit {
    /// The argument that gives the netlist.
    pub fn source(&self) -> Result<&Argument> {
        let mut sources = self
            .arguments
            .iter()
            .filter(|argument| argument.name == "file" || argument.name == "netlist");
        match (sources.next(), sources.next()) {
            (Some(only), None) => Ok(only),
            (_, Some(second)) => {
                Err(Error::new(second.name.span(), "give `file` or `netlist`, not both"))
            }
            _ => Err(Error::new(self.name.span(), "add `file = \"amp.cir\"` or `netlist = \"…\"`")),
        }
    }
}

impl Parse for Circuit {
    fn parse(input: ParseStream) -> Result<Self> {
        let (attributes, visibility) = (input.call(Attribute::parse_outer)?, input.parse()?);
        input.parse::<Token![mod]>()?;
        let (name, mut arguments) = (input.parse()?, Vec::<Argument>::new());
        if !input.is_empty() {
            input.parse::<Token![,]>()?;
        }
        for argument in input.parse_terminated(Argument::parse, Token![,])? {
            if arguments.iter().any(|earlier| earlier.name == argument.name) {
                let message =
                    format!("`{}` is given twice; a list is written `[a, b]`", argument.name);
                return Err(Error::new(argument.name.span(), message));
            }
            arguments.push(argument);
        }
        Ok(Self { attributes, visibility, name, arguments })
    }
}

impl Parse for Argument {
    fn parse(input: ParseStream) -> Result<Self> {
        let name: Ident = input.parse()?;
        if input.parse::<Option<Token![=]>>()?.is_none() {
            return Ok(Self { span: name.span(), name, values: vec!["true".into()] });
        }
        let span = input.span();
        if !input.peek(token::Bracket) {
            return Ok(Self { name, values: vec![value(input)?], span });
        }
        let list;
        bracketed!(list in input);
        Ok(Self {
            name,
            values: list.parse_terminated(value, Token![,])?.into_iter().collect(),
            span,
        })
    }
}

fn value(input: ParseStream) -> Result<String> {
    if let Some(word) = input.parse::<Option<Ident>>()? {
        return Ok(word.to_string());
    }
    // A suffix is kept, so `10k` means what it does in a netlist.
    let number = |digits: &str, suffix: &str| {
        format!("{digits}{}", if matches!(suffix, "f32" | "f64") { "" } else { suffix })
    };
    match input.parse()? {
        Lit::Str(text) => Ok(text.value()),
        Lit::Int(int) => Ok(number(int.base10_digits(), int.suffix())),
        Lit::Float(float) => Ok(number(float.base10_digits(), float.suffix())),
        Lit::Bool(flag) => Ok(flag.value.to_string()),
        other => Err(Error::new(other.span(), "expected a string, a number, `true` or `false`")),
    }
}
