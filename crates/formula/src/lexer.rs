//! Cuts a formula into tokens. Positions count characters from 0.

use crate::ParseError;

#[derive(Debug, Clone, PartialEq)]
pub enum Token {
    Number(f64),
    Name(String),
    Symbol(&'static str),
    End,
}

/// Each spelling with the symbol that it stands for, longest first.
#[rustfmt::skip]
const SYMBOLS: [(&str, &str); 22] = [
    ("**", "^"), ("<=", "<="), (">=", ">="), ("==", "=="), ("!=", "!="),
    ("+", "+"), ("-", "-"), ("*", "*"), ("/", "/"), ("^", "^"), ("<", "<"), (">", ">"),
    ("(", "("), (")", ")"), (",", ","),
    ("−", "-"), ("–", "-"), ("×", "*"), ("·", "*"), ("≤", "<="), ("≥", ">="), ("≠", "!="),
];

pub fn tokens(text: &str) -> Result<Vec<(usize, Token)>, ParseError> {
    let mut tokens = Vec::new();
    let mut rest = text;
    let mut position = 0;
    while let Some(first) = rest.chars().next() {
        let fail = |cause: String| ParseError::new(text, position, cause);
        let length = if first.is_whitespace() {
            first.len_utf8()
        } else if first.is_ascii_digit() || first == '.' {
            let digits = &rest[..number_length(rest)];
            let value = digits.replace(['d', 'D'], "e").parse().ok().filter(|value: &f64| value.is_finite());
            let value = value.ok_or_else(|| fail(format!("`{digits}` is not a finite number")))?;
            tokens.push((position, Token::Number(value)));
            digits.len()
        } else if first.is_alphabetic() || first == '_' {
            let in_name = |c: char| c.is_alphabetic() || c.is_ascii_digit() || c == '_';
            let length = rest.find(|c| !in_name(c)).unwrap_or(rest.len());
            tokens.push((position, Token::Name(rest[..length].to_owned())));
            length
        } else if let Some((spelling, symbol)) =
            SYMBOLS.iter().find(|(spelling, _)| rest.starts_with(spelling))
        {
            tokens.push((position, Token::Symbol(symbol)));
            spelling.len()
        } else {
            let cure = match first {
                '=' => "; compare with `==`",
                '&' => "; write `and`",
                '|' => "; write `or`, or `abs(…)`",
                _ => "",
            };
            return Err(fail(format!("unexpected `{first}`{cure}")));
        };
        position += rest[..length].chars().count();
        rest = &rest[length..];
    }
    tokens.push((position, Token::End));
    Ok(tokens)
}

fn number_length(text: &str) -> usize {
    let run = |text: &str, dots: bool| {
        text.bytes().take_while(|&b| b.is_ascii_digit() || dots && b == b'.').count()
    };
    let mantissa = run(text, true);
    let Some(exponent) = text[mantissa..].strip_prefix(['e', 'E', 'd', 'D']) else { return mantissa };
    let unsigned = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
    match run(unsigned, false) {
        0 => mantissa,
        digits => text.len() - unsigned.len() + digits,
    }
}
