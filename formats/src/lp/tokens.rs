//! The tokens of the CPLEX LP format, in which white space between them is optional.

use crate::{
    brackets::name_length,
    decimals,
    spelling::{DASHES, MINUS},
};

/// What ends a name.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Names {
    /// White space or an operator, outside brackets.
    EndAtOperators,
    /// As in Gurobi, which puts spaces around its operators, a name may hold `+`, `-` and `*`.
    EndAtSpaces,
}

/// How the two sides of a constraint compare.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Comparison {
    AtMost,
    AtLeast,
    Equal,
}

impl Comparison {
    /// The comparison with its sides swapped.
    pub fn reversed(self) -> Self {
        match self {
            Self::AtMost => Self::AtLeast,
            Self::AtLeast => Self::AtMost,
            Self::Equal => Self::Equal,
        }
    }

    /// Applies `... self value` to the limits on the left side.
    pub fn limit(self, value: f64, [lower, upper]: &mut [Option<f64>; 2]) {
        if self != Self::AtMost {
            *lower = Some(value);
        }
        if self != Self::AtLeast {
            *upper = Some(value);
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Name,
    Number(f64),
    /// 1 or -1.
    Sign(f64),
    Compare(Comparison),
    Colon,
    Times,
    /// The `->` of an indicator constraint.
    Arrow,
    /// The `[` before quadratic terms.
    Open,
    /// The `]` after them, with any `/` that follows.
    Close {
        is_divided: bool,
    },
    Power,
    EndOfFile,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub line: usize,
    /// Whether it begins at its line's first character.
    pub is_at_margin: bool,
    /// Whether it follows the last token without a space.
    pub is_attached: bool,
}

impl Token<'_> {
    /// Whether it is one of these words, in any letter case.
    pub fn is(&self, words: &[&str]) -> bool {
        words
            .iter()
            .any(|word| word.eq_ignore_ascii_case(self.text))
    }
}

/// A position in the text. A copy looks ahead.
#[derive(Clone, Copy)]
pub(super) struct Tokens<'a> {
    rest: &'a str,
    line: usize,
    is_at_margin: bool,
    names: Names,
    /// Whether it lies among quadratic terms, where a `]` ends a name.
    is_in_brackets: bool,
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a str, names: Names) -> Self {
        Self {
            rest: text,
            line: 1,
            is_at_margin: true,
            names,
            is_in_brackets: false,
        }
    }

    pub fn take(&mut self) -> Token<'a> {
        let last_line = self.line;
        let unread = self.rest.len();
        self.skip_blanks_and_comments();
        let is_attached = self.rest.len() == unread;
        let (kind, length) = match self.rest.as_bytes() {
            [] => (Kind::EndOfFile, 0),
            [b'-', b'>', ..] => (Kind::Arrow, 2),
            [b'<', b'-', b'>', ..] => (Kind::Arrow, 3),
            [b'<', b'=', ..] | [b'=', b'<', ..] => (Kind::Compare(Comparison::AtMost), 2),
            [b'>', b'=', ..] | [b'=', b'>', ..] => (Kind::Compare(Comparison::AtLeast), 2),
            [b'=', b'=', ..] => (Kind::Compare(Comparison::Equal), 2),
            [b'<', ..] => (Kind::Compare(Comparison::AtMost), 1),
            [b'>', ..] => (Kind::Compare(Comparison::AtLeast), 1),
            [b'=', ..] => (Kind::Compare(Comparison::Equal), 1),
            [b'+', ..] => (Kind::Sign(1.0), 1),
            [b'-', ..] => (Kind::Sign(-1.0), 1),
            [b':', ..] => (Kind::Colon, 1),
            [b'*', ..] => (Kind::Times, 1),
            [b'^', ..] => (Kind::Power, 1),
            [b'[', ..] => {
                self.is_in_brackets = true;
                (Kind::Open, 1)
            }
            [b']', ..] if self.is_in_brackets => {
                self.is_in_brackets = false;
                let after = self.rest[1..]
                    .trim_start_matches([' ', '\t'])
                    .strip_prefix('/');
                let length = after.map_or(1, |after| self.rest.len() - after.len());
                (
                    Kind::Close {
                        is_divided: after.is_some(),
                    },
                    length,
                )
            }
            [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => self.number(),
            _ => self.word(),
        };
        let (text, rest) = self.rest.split_at(length);
        self.rest = rest;
        if kind == Kind::EndOfFile {
            self.line = last_line;
        }
        Token {
            kind,
            text,
            line: self.line,
            is_at_margin: std::mem::take(&mut self.is_at_margin),
            is_attached,
        }
    }

    /// The name, or the typographic operator, that the text begins with.
    fn word(&self) -> (Kind, usize) {
        if let Some(first) = self.rest.chars().next().filter(|first| !first.is_ascii())
            && let Some(kind) = typographic(first)
        {
            return (kind, first.len_utf8());
        }
        let ends_name = |letter: char| match letter {
            '<' | '>' | '=' | ':' | '^' | '\\' => true,
            ']' => self.is_in_brackets,
            '+' | '-' | '*' => self.names == Names::EndAtOperators,
            _ if letter.is_ascii() => letter.is_whitespace(),
            // A dash or a dot may join the words of a name.
            _ => {
                letter.is_whitespace()
                    || typographic(letter).is_some() && (letter == MINUS || !is_joiner(letter))
            }
        };
        (
            Kind::Name,
            name_length(self.rest, ends_name, |letter| {
                letter.is_whitespace() || letter == '\\'
            }),
        )
    }

    fn skip_blanks_and_comments(&mut self) {
        while let Some(letter) = self.rest.chars().next() {
            let length = match letter {
                '\\' => self.rest.find('\n').unwrap_or(self.rest.len()),
                _ if letter.is_whitespace() => letter.len_utf8(),
                _ => break,
            };
            self.is_at_margin = letter == '\n';
            self.line += usize::from(self.is_at_margin);
            self.rest = &self.rest[length..];
        }
    }

    /// The number that the text begins with. In `2e1x` it is 20, and in `2ex` it is 2.
    fn number(&self) -> (Kind, usize) {
        let bytes = self.rest.as_bytes();
        let digits = |from: usize| {
            from + bytes[from..]
                .iter()
                .take_while(|byte| byte.is_ascii_digit())
                .count()
        };
        let mut end = digits(0);
        if bytes.get(end) == Some(&b'.') {
            end = digits(end + 1);
        }
        if let [b'e' | b'E', b'0'..=b'9', ..] | [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] =
            bytes[end..]
        {
            end = digits(end + 2);
        } else if let Some(exponent) = self.rest[end..]
            .strip_prefix(['e', 'E'])
            .and_then(|rest| rest.strip_prefix(DASHES))
            && exponent.starts_with(|first: char| first.is_ascii_digit())
        {
            end = digits(self.rest.len() - exponent.len());
            return (number(&self.rest[..end].replace(DASHES, "-")), end);
        }
        (number(&self.rest[..end]), end)
    }
}

/// The operator that a letter from a book or a word processor stands for.
fn typographic(letter: char) -> Option<Kind> {
    match letter {
        '≤' | '≦' | '⩽' => Some(Kind::Compare(Comparison::AtMost)),
        '≥' | '≧' | '⩾' => Some(Kind::Compare(Comparison::AtLeast)),
        '×' | '⋅' | '∗' | '·' => Some(Kind::Times),
        '＋' => Some(Kind::Sign(1.0)),
        _ => DASHES.contains(&letter).then_some(Kind::Sign(-1.0)),
    }
}

fn is_joiner(letter: char) -> bool {
    DASHES.contains(&letter) || matches!(letter, '·' | '×')
}

fn number(text: &str) -> Kind {
    let value = text.parse().map(|value| decimals::literal(text, value));
    value.map_or(Kind::Name, Kind::Number)
}
