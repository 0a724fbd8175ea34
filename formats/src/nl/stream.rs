//! The letters and numbers of an `.nl` file, in its text form or its binary one.

use std::fmt::Display;

use billhook_shared::InputError;

/// How the part of the file after its header is written.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Encoding {
    Text,
    LittleEndian,
    BigEndian,
}

pub(super) struct Stream<'a> {
    name: &'a str,
    bytes: &'a [u8],
    at: usize,
    pub encoding: Encoding,
}

impl<'a> Stream<'a> {
    pub fn new(name: &'a str, bytes: &'a [u8]) -> Self {
        Self {
            name,
            bytes,
            at: 0,
            encoding: Encoding::Text,
        }
    }

    /// An error about what has just been read.
    pub fn error(&self, cause: impl Display) -> InputError {
        let name = self.name;
        InputError::usage(match self.encoding {
            Encoding::Text => {
                let ends = self.bytes[..self.at].iter().filter(|&&byte| byte == b'\n');
                format!("{name}, line {}: {cause}", ends.count() + 1)
            }
            _ => format!("{name}, byte {}: {cause}", self.at),
        })
    }

    fn take_while(&mut self, is_taken: impl Fn(u8) -> bool) -> &'a [u8] {
        let rest = &self.bytes[self.at..];
        let length = rest.iter().take_while(|&&byte| is_taken(byte)).count();
        self.at += length;
        &rest[..length]
    }

    /// The words of a line of the header, without its comment.
    pub fn header_line(&mut self) -> Vec<&'a str> {
        let text = self.take_while(|byte| byte != b'\n' && byte != b'#');
        self.take_while(|byte| byte != b'\n');
        self.at = self.bytes.len().min(self.at + 1);
        str::from_utf8(text)
            .unwrap_or("?")
            .split_whitespace()
            .collect()
    }

    fn skip_blanks(&mut self) {
        self.take_while(|byte| byte.is_ascii_whitespace());
        while self.bytes.get(self.at) == Some(&b'#') {
            self.take_while(|byte| byte != b'\n');
            self.take_while(|byte| byte.is_ascii_whitespace());
        }
    }

    /// The letter that opens a segment, an expression or a limit; `None` at the end of the file.
    pub fn letter(&mut self) -> Option<u8> {
        if self.encoding == Encoding::Text {
            self.skip_blanks();
        }
        let letter = *self.bytes.get(self.at)?;
        self.at += 1;
        Some(letter)
    }

    pub fn cut_short(&self) -> InputError {
        self.error("the file ends too early: it may be cut short")
    }

    fn word(&mut self) -> Result<&'a str, InputError> {
        self.skip_blanks();
        match self.take_while(|byte| !byte.is_ascii_whitespace() && byte != b'#') {
            [] => Err(self.cut_short()),
            word => Ok(str::from_utf8(word).unwrap_or("?")),
        }
    }

    /// The next bytes, with the least significant first.
    fn raw<const N: usize>(&mut self) -> Result<[u8; N], InputError> {
        let mut bytes = *(self.bytes[self.at..].first_chunk()).ok_or_else(|| self.cut_short())?;
        self.at += N;
        if self.encoding == Encoding::BigEndian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    pub fn whole(&mut self) -> Result<i32, InputError> {
        if self.encoding != Encoding::Text {
            return self.raw().map(i32::from_le_bytes);
        }
        let word = self.word()?;
        (word.parse())
            .map_err(|_| self.error(format!("expected a whole number, but found `{word:.40}`")))
    }

    pub fn short(&mut self) -> Result<i32, InputError> {
        match self.encoding {
            Encoding::Text => self.whole(),
            _ => self.raw().map(|bytes| i16::from_le_bytes(bytes).into()),
        }
    }

    /// The number, counted from 0, of one of `count` things.
    pub fn index(&mut self, count: usize, what: &str) -> Result<usize, InputError> {
        let index = self.whole()?;
        (usize::try_from(index).ok().filter(|&index| index < count))
            .ok_or_else(|| self.error(format!("there is no {what} {index}")))
    }

    /// How many entries follow. Each takes a byte at least.
    pub fn count(&mut self) -> Result<usize, InputError> {
        match usize::try_from(self.whole()?) {
            Ok(count) if count <= self.bytes.len() => Ok(count),
            Ok(_) => Err(self.cut_short()),
            Err(_) => Err(self.error("a count is negative")),
        }
    }

    /// A number, which may be infinite.
    pub fn real(&mut self) -> Result<f64, InputError> {
        let value = match self.encoding {
            Encoding::Text => self.word()?.parse().unwrap_or(f64::NAN),
            _ => f64::from_le_bytes(self.raw()?),
        };
        (!value.is_nan())
            .then_some(value)
            .ok_or_else(|| self.error("expected a number"))
    }

    pub fn name(&mut self) -> Result<&'a str, InputError> {
        if self.encoding == Encoding::Text {
            return self.word();
        }
        let length = self.count()?;
        let name = self.bytes[self.at..]
            .get(..length)
            .ok_or_else(|| self.cut_short())?;
        self.at += length;
        Ok(str::from_utf8(name).unwrap_or("?"))
    }
}
