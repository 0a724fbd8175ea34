//! What the grammar of an LP file allows, and its writer can hardly have meant.
//!
//! Nearly any run of letters is a name, and a name's first mention makes a variable. So a slip of
//! the hand seldom breaks the grammar: it makes one more variable, and another model.

use billhook_shared::{InputError, Source};
use rustc_hash::FxHashMap;

use crate::{
    LinearModel,
    brackets::{CLOSING, are_balanced},
    spelling::shown,
    spelling::{DASHES, INVISIBLE, unused_columns},
};

/// Where and how the file mentions a column.
#[derive(Clone, Copy, Default)]
pub(super) struct Mentions {
    /// The line of the first mention.
    pub line: usize,
    /// Its terms in the objective and the constraints.
    pub terms: u32,
    /// Those that run on into a minus and a further word, as in `x-y`.
    pub hyphenated: u32,
    /// The lines of the last lower and upper bound that `Bounds` gives it.
    pub lower_line: Option<usize>,
    pub upper_line: Option<usize>,
}

/// What the reader saw, beside the model.
pub(super) struct Reading<'a> {
    pub model: &'a LinearModel,
    pub columns: &'a FxHashMap<&'a str, usize>,
    pub mentions: &'a [Mentions],
    /// Whether some sign between two terms has spaces around it, and no plus lacks them.
    pub spaces_its_signs: bool,
}

impl Reading<'_> {
    fn names(&self) -> impl Iterator<Item = (&str, &Mentions)> + Clone {
        self.model
            .columns
            .iter()
            .map(|column| column.name.as_str())
            .zip(self.mentions)
    }

    fn is_column(&self, name: &str) -> bool {
        self.columns.contains_key(name)
    }

    /// Refuses the first name that is surely a slip.
    pub fn refuse_slips(&self, source: &Source) -> Result<(), InputError> {
        let refusal = |(name, mentions): (&str, &Mentions)| {
            self.sure_slip(name, mentions)
                .map(|cause| source.error_at(mentions.line, format!("{} {cause}", shown(name))))
        };
        self.names().find_map(refusal).map_or(Ok(()), Err)
    }

    fn sure_slip(&self, name: &str, mentions: &Mentions) -> Option<&'static str> {
        let is_group = |inside: &str| {
            let inside = inside.trim_end_matches(CLOSING);
            !are_balanced(name)
                || self.is_column(inside)
                || inside.contains(['+', '-', '*']) && !inside.contains(',')
        };
        let bare = name.trim_matches([',', ';']);
        let is_list =
            || name.contains([',', ';']) && bare.split([',', ';']).all(|part| self.is_column(part));
        if name.strip_prefix(['(', '{']).is_some_and(is_group) || name.starts_with(CLOSING) {
            Some(
                "is no variable: brackets cannot group terms in an LP file, and those of a name hold no space",
            )
        } else if bare.is_empty() || (bare != name || mentions.terms == 0) && is_list() {
            Some("is no variable: an LP file has no `,` or `;` between names or after a statement")
        } else {
            None
        }
    }

    /// Raises every doubt about the names and the bounds.
    pub fn warn(&self, source: &Source) {
        let used = self.names().filter(|(_, mentions)| mentions.terms > 0);
        source.warn_each(
            used.clone()
                .filter_map(|(name, mentions)| Some((mentions.line, self.doubt(name, mentions)?))),
        );
        let unused = self.names().filter(|(_, mentions)| mentions.terms == 0);
        let unused: Vec<_> = unused
            .map(|(name, mentions)| (mentions.line, name))
            .collect();
        source.warn_each(unused_columns(&unused, used.map(|(name, _)| name)));
        source.warn_each(self.crossed_bounds());
    }

    fn doubt(&self, name: &str, mentions: &Mentions) -> Option<String> {
        let divides = |(before, after): (&str, &str)| {
            before.is_empty()
                || after.parse::<f64>().is_ok()
                || self.is_column(before) && self.is_column(after)
        };
        let oddity = if !are_balanced(name) {
            "has unbalanced brackets"
        } else if name.starts_with([',', ';']) || name.ends_with([',', ';', '!']) {
            "begins or ends with punctuation"
        } else if name
            .strip_suffix('.')
            .is_some_and(|bare| self.is_column(bare))
        {
            "ends with a full stop"
        } else if name.split_once('/').is_some_and(divides) {
            "looks like a division"
        } else if name
            .split_once('(')
            .is_some_and(|(_, inside)| self.is_sum(inside.trim_end_matches(')')))
        {
            "looks like a sum in brackets"
        } else if name.contains(DASHES) {
            "holds a dash"
        } else if name.contains(INVISIBLE) {
            "holds an invisible character"
        } else if name.contains(['²', '³', '·', '÷', '≠']) {
            "holds a mathematical sign"
        } else if self.spaces_its_signs && mentions.hyphenated == mentions.terms {
            let name = shown(name);
            return Some(format!(
                "the `-` after {name} is read as a minus; if it is part of a name, write `_` for it"
            ));
        } else {
            let twin = self.case_twin(name).filter(|_| mentions.terms == 1)?;
            return Some(format!(
                "{} and {} differ only in case, and are two variables",
                shown(name),
                shown(&twin)
            ));
        };
        Some(format!(
            "{} {oddity}, and is read as the name of one variable",
            shown(name)
        ))
    }

    /// Whether `text` adds or subtracts variables of the model.
    fn is_sum(&self, text: &str) -> bool {
        text.contains(['+', '-']) && text.split(['+', '-']).all(|part| self.is_column(part))
    }

    /// Another column whose name is this one in lower case, in upper case or with a capital.
    fn case_twin(&self, name: &str) -> Option<String> {
        let mut capitalised = name.to_ascii_lowercase();
        capitalised.get_mut(..1)?.make_ascii_uppercase();
        let forms = [
            name.to_ascii_lowercase(),
            name.to_ascii_uppercase(),
            capitalised,
        ];
        forms
            .into_iter()
            .find(|form| form != name && self.is_column(form))
    }

    fn crossed_bounds(&self) -> impl Iterator<Item = (usize, String)> {
        let crossed = self
            .model
            .columns
            .iter()
            .zip(self.mentions)
            .filter(|(column, _)| column.lower > column.upper);
        crossed.map(|(column, mentions)| {
            let (name, lower, upper) = (&column.name, column.lower, column.upper);
            let line = mentions.upper_line.max(mentions.lower_line).unwrap_or(mentions.line);
            let cause = match mentions.lower_line {
                None if lower == 0.0 => {
                    format!("the default lower bound of 0; write `-inf <= {name} <= {upper}` to lift that")
                }
                _ => format!("its lower bound of {lower}"),
            };
            (line, format!("the upper bound of `{name}` is {upper}, below {cause}"))
        })
    }
}
