//! An input file as text, and the one tokenizer that every reader uses.
//!
//! Unpacking, encodings and line ends are settled here, so that readers see UTF-8 lines only.

use std::{fmt::Display, io::Read, path::Path};

use flate2::read::MultiGzDecoder;

use crate::Warnings;

/// The most bytes in a file, after unpacking.
const MAX_BYTES: u64 = 4 << 30;

/// A gzipped file may unpack to [`FREE_EXPANSION`] plus this many times its size. Real instances
/// stay under 50.
const MAX_EXPANSION: u64 = 300;
const FREE_EXPANSION: u64 = 64 << 20;

/// The most bytes in a line. An LP file may hold its whole objective on one.
const MAX_LINE: usize = 256 << 20;

/// The most vertices, edges, rows or columns that a header may announce.
pub const MAX_ITEMS: usize = 100_000_000;

/// More warnings of one kind than this would push the run's own log off the screen.
const MAX_REPEATS: usize = 5;

/// A fault in what the user gave: a file, with the line if one is to blame, or a flag.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct InputError(String);

impl InputError {
    /// A fault that lies in no file. The message should name the flag.
    pub fn usage(message: impl Display) -> Self {
        Self(message.to_string())
    }
}

/// The text of an input file.
#[derive(Clone, Debug)]
pub struct Source {
    name: String,
    text: String,
    warnings: Warnings,
}

impl Source {
    /// Reads the file at `path`, or standard input for `-`.
    pub fn open(path: &Path) -> Result<Self, InputError> {
        let piped = path == Path::new("-");
        let name = if piped {
            "standard input".to_owned()
        } else {
            path.display().to_string()
        };
        if !piped && std::fs::metadata(path).is_ok_and(|file| file.len() > MAX_BYTES) {
            return Err(InputError(format!(
                "{name}: the file holds more than the limit of {} MB",
                MAX_BYTES >> 20
            )));
        }
        let mut bytes = Vec::new();
        let read = if piped {
            std::io::stdin().take(MAX_BYTES + 1).read_to_end(&mut bytes)
        } else {
            std::fs::File::open(path)
                .and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes))
        };
        read.map_err(|error| InputError(format!("{name}: {error}")))?;
        Self::from_bytes(&name, bytes)
    }

    /// Reads a file that goes with this one, such as a table of costs. Its warnings count as this
    /// file's.
    pub fn open_second(&self, path: &Path) -> Result<Self, InputError> {
        Ok(Self::open(path)?.warning_into(&self.warnings))
    }

    /// This file, raising its warnings among those of a run.
    #[doc(hidden)]
    #[must_use]
    pub fn warning_into(self, warnings: &Warnings) -> Self {
        Self {
            warnings: warnings.clone(),
            ..self
        }
    }

    /// Decodes `bytes`, which may be gzipped, and in UTF-8, UTF-16 or Latin-1.
    pub fn from_bytes(name: &str, bytes: impl Into<Vec<u8>>) -> Result<Self, InputError> {
        let failed = |cause: String| InputError(format!("{name}: {cause}"));
        let mut text = unpack(bytes.into()).and_then(decode).map_err(failed)?;
        if text.contains('\r') {
            text = text.replace("\r\n", "\n").replace('\r', "\n");
        }
        // DOS editors end a file with Ctrl-Z.
        text.truncate(text.trim_end_matches('\u{1a}').len());
        let source = Self {
            name: name.to_owned(),
            text,
            warnings: Warnings::default(),
        };
        if let Some(at) = source.text.find('\0') {
            let line = source.text[..at].matches('\n').count() + 1;
            return Err(source.error_at(line, "a zero byte: this is not a text file"));
        }
        if source.text.len() > MAX_LINE
            && let Some(line) = source.lines().find(|line| line.text.len() > MAX_LINE)
        {
            return Err(line.error(format!(
                "the line is longer than the limit of {} MB",
                MAX_LINE >> 20
            )));
        }
        Ok(source)
    }

    /// The file's name, as messages give it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The extension in lower case, looking past `.gz`. It is a hint, and the content decides.
    pub fn extension(&self) -> String {
        let name = self.name.to_lowercase();
        let extension = Path::new(name.strip_suffix(".gz").unwrap_or(&name)).extension();
        extension
            .map(|found| found.to_string_lossy().into_owned())
            .unwrap_or_default()
    }

    /// The whole text, with `\n` as the line end.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The lines that are not blank.
    pub fn lines(&self) -> impl Iterator<Item = Line<'_>> + Clone {
        let lines = self
            .text
            .split('\n')
            .enumerate()
            .filter(|(_, text)| !text.trim_start().is_empty());
        lines.map(|(index, text)| Line {
            source: self,
            number: index + 1,
            text,
            rest: text,
        })
    }

    /// The lines that are not blank, and do not begin with one of the characters in `comments`.
    pub fn records<'a>(&'a self, comments: &'a str) -> impl Iterator<Item = Line<'a>> + Clone {
        self.lines().filter(move |line| {
            !line
                .text
                .trim_start()
                .starts_with(|first| comments.contains(first))
        })
    }

    /// An error about the file as a whole.
    pub fn error(&self, cause: impl Display) -> InputError {
        InputError(format!("{}: {cause}", self.name))
    }

    /// An error about the line with this number, counted from 1.
    pub fn error_at(&self, line: usize, cause: impl Display) -> InputError {
        InputError(format!("{}, line {line}: {cause}", self.name))
    }

    /// An error about something missing after the last line.
    pub fn error_at_end(&self, cause: impl Display) -> InputError {
        self.error_at(self.text.trim_end().matches('\n').count() + 1, cause)
    }

    /// Raises a doubt about the file as a whole. It is logged, and is listed in the result's
    /// `warnings`.
    pub fn warn(&self, cause: impl Display) {
        self.warnings.raise(self.error(cause));
    }

    /// Raises a doubt about the line with this number. For one that may come up on many lines, see
    /// [`warn_each`](Self::warn_each).
    pub fn warn_at(&self, line: usize, cause: impl Display) {
        self.warnings.raise(self.error_at(line, cause));
    }

    /// Raises the first few of these doubts of one kind, each with its line, and says how many more
    /// there are.
    pub fn warn_each(&self, doubts: impl IntoIterator<Item = (usize, impl Display)>) {
        let mut doubts = doubts.into_iter();
        doubts
            .by_ref()
            .take(MAX_REPEATS)
            .for_each(|(line, cause)| self.warn_at(line, cause));
        if let Some((line, cause)) = doubts.next() {
            match doubts.count() {
                0 => self.warn_at(line, cause),
                more => self.warn_at(line, format!("{cause} (and {more} more of this kind)")),
            }
        }
    }

    /// The doubts raised so far.
    pub fn warnings(&self) -> Vec<String> {
        self.warnings.list()
    }
}

fn unpack(bytes: Vec<u8>) -> Result<Vec<u8>, String> {
    let packed = bytes.starts_with(&[0x1f, 0x8b]);
    let limit = if packed {
        MAX_BYTES.min(FREE_EXPANSION + MAX_EXPANSION * bytes.len() as u64)
    } else {
        MAX_BYTES
    };
    let bytes = if packed {
        let mut plain = Vec::new();
        let read = MultiGzDecoder::new(&bytes[..])
            .take(limit + 1)
            .read_to_end(&mut plain);
        read.map_err(|error| format!("the gzip data are damaged or cut short ({error})"))?;
        plain
    } else {
        bytes
    };
    if bytes.len() as u64 > limit {
        let verb = if packed { "unpacks to" } else { "holds" };
        return Err(format!(
            "the file {verb} more than the limit of {} MB",
            limit >> 20
        ));
    }
    Ok(bytes)
}

fn decode(bytes: Vec<u8>) -> Result<String, String> {
    // Without a byte-order mark, UTF-16 shows by the zero halves of its first two characters.
    let mut text = match bytes[..] {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, 1..=0x7f, 0, ..] => {
            decode_utf16(&bytes, u16::from_le_bytes)?
        }
        [0xfe, 0xff, ..] | [0, 1..=0x7f, 0, 1..=0x7f, ..] => {
            decode_utf16(&bytes, u16::from_be_bytes)?
        }
        _ => String::from_utf8(bytes)
            .unwrap_or_else(|error| error.as_bytes().iter().map(|&b| char::from(b)).collect()),
    };
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    Ok(text)
}

fn decode_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, String> {
    let (pairs, odd) = bytes.as_chunks::<2>();
    let text: Result<String, _> = char::decode_utf16(pairs.iter().copied().map(unit)).collect();
    text.ok()
        .filter(|_| odd.is_empty())
        .ok_or_else(|| "the UTF-16 text is damaged or cut short".to_owned())
}

/// One line, read word by word. Words are separated by white space.
#[derive(Clone, Copy, Debug)]
pub struct Line<'a> {
    source: &'a Source,
    number: usize,
    text: &'a str,
    rest: &'a str,
}

impl<'a> Line<'a> {
    /// The line's number, counted from 1.
    pub fn number(&self) -> usize {
        self.number
    }

    /// The whole line.
    pub fn text(&self) -> &'a str {
        self.text
    }

    /// What has not been read yet, trimmed.
    pub fn rest(&self) -> &'a str {
        self.rest.trim()
    }

    /// An error about this line.
    pub fn error(&self, cause: impl Display) -> InputError {
        self.source.error_at(self.number, cause)
    }

    /// An error that `word` stands where `what` should.
    pub fn unexpected(&self, word: &str, what: &str) -> InputError {
        let shown: String = word.chars().take(40).flat_map(char::escape_debug).collect();
        self.error(format!("expected {what}, but found `{shown}`"))
    }

    /// The next word, if there is one.
    #[inline]
    pub fn next_word(&mut self) -> Option<&'a str> {
        let rest = self.rest.trim_start();
        let (word, rest) = rest.split_at(rest.find(char::is_whitespace).unwrap_or(rest.len()));
        self.rest = rest;
        Some(word).filter(|word| !word.is_empty())
    }

    /// The next word. Here and below, `what` names it in an error, as in "a vertex".
    #[inline]
    pub fn word(&mut self, what: &str) -> Result<&'a str, InputError> {
        self.next_word()
            .ok_or_else(|| self.error(format!("expected {what}, but the line ends")))
    }

    /// The next word as a whole number from 0.
    #[inline]
    pub fn whole(&mut self, what: &str) -> Result<u64, InputError> {
        let word = self.word(what)?;
        word.parse().map_err(|_| self.unexpected(word, what))
    }

    /// The next word as a header's count, which may not exceed [`MAX_ITEMS`].
    pub fn count(&mut self, what: &str) -> Result<usize, InputError> {
        match self.whole(what)? {
            count if count <= MAX_ITEMS as u64 => Ok(count as usize),
            count => Err(self.error(format!("{what} is {count}, above the limit of {MAX_ITEMS}"))),
        }
    }

    /// The next word as a finite number.
    #[inline]
    pub fn real(&mut self, what: &str) -> Result<f64, InputError> {
        let word = self.word(what)?;
        word.parse()
            .ok()
            .filter(|value: &f64| value.is_finite())
            .ok_or_else(|| self.unexpected(word, what))
    }

    /// Fails if anything but a `#` comment is left.
    #[inline]
    pub fn end(&mut self) -> Result<(), InputError> {
        match self.next_word() {
            Some(word) if !word.starts_with('#') => {
                Err(self.unexpected(word, "the end of the line"))
            }
            _ => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    const TEXT: &str = "# café\n2 1\n\n1\t2 -0.5";

    fn words(bytes: Vec<u8>) -> Vec<(usize, String)> {
        let source = Source::from_bytes("file", bytes).unwrap();
        source
            .lines()
            .map(|line| (line.number(), line.rest().to_owned()))
            .collect()
    }

    fn gzip(bytes: &[u8]) -> Vec<u8> {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        encoder.write_all(bytes).unwrap();
        encoder.finish().unwrap()
    }

    #[test]
    fn every_encoding_gives_the_same_lines() {
        let marked = format!("\u{feff}{TEXT}");
        let forms = [
            TEXT.replace('\n', "\r\n").into_bytes(),
            TEXT.replace('\n', "\r").into_bytes(),
            marked.clone().into_bytes(),
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            TEXT.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            TEXT.chars().map(|letter| letter as u8).collect(),
            gzip(TEXT.as_bytes()),
        ];
        for form in forms {
            assert_eq!(words(form), words(TEXT.into()));
        }
    }

    #[test]
    fn errors_name_the_file_the_line_and_the_cause() {
        let source = Source::from_bytes("a.mc", "# note\n\n1 NaN").unwrap();
        let mut line = source.records("#").next().unwrap();
        assert_eq!(line.whole("a vertex"), Ok(1));
        assert_eq!(
            line.real("a weight").unwrap_err().to_string(),
            "a.mc, line 3: expected a weight, but found `NaN`"
        );
    }

    #[test]
    fn warnings_come_once_and_repeats_are_counted() {
        let source = Source::from_bytes("a.lp", "").unwrap();
        source.warn("odd");
        source.warn("odd");
        source.warn_each((1..=100).map(|line| (line, "again")));
        let warnings = source.warnings();
        assert_eq!(warnings[..2], ["a.lp: odd", "a.lp, line 1: again"]);
        assert_eq!(
            warnings[6..],
            ["a.lp, line 6: again (and 94 more of this kind)"]
        );
    }

    #[test]
    fn a_file_over_the_limit_is_refused_unread() {
        // It has a hole in place of its content, so it takes no space. Reading it would take
        // gigabytes.
        let file = tempfile::NamedTempFile::new().unwrap();
        file.as_file().set_len(16 * MAX_BYTES).unwrap();
        assert!(
            Source::open(file.path())
                .unwrap_err()
                .to_string()
                .ends_with("more than the limit of 4096 MB")
        );
    }

    #[test]
    fn a_truncated_archive_is_refused() {
        let packed = gzip(TEXT.as_bytes());
        let error = Source::from_bytes("a.gz", &packed[..packed.len() - 6]).unwrap_err();
        assert!(error.to_string().contains("cut short"));
    }
}
