//! Indicator constraints, special ordered sets and quadratic terms in an LP file.

use billhook_shared::InputError;

use super::{
    Reader,
    tokens::{Comparison, Kind},
};
use crate::{
    linear::unsupported,
    logical::{SosKind, WeightedSet},
};

impl Reader<'_> {
    /// Reads the `b = 1 ->` of an indicator constraint, if a statement begins so.
    pub(super) fn condition(&mut self) -> Result<Option<(u32, bool)>, InputError> {
        let mut ahead = self.tokens;
        if self.token.kind != Kind::Name || ahead.take().kind != Kind::Compare(Comparison::Equal) {
            return Ok(None);
        }
        let (value, arrow) = (ahead.take(), ahead.take());
        if arrow.kind != Kind::Arrow {
            return Ok(None);
        } else if arrow.text != "->" {
            let cause = "an equivalence (<->) is not supported: write an indicator (->) for each value of the binary";
            return Err(self.source.error_at(arrow.line, cause));
        } else if !matches!(value.kind, Kind::Number(0.0 | 1.0)) {
            let cause = format!("an indicator's value is 0 or 1, not {}", value.text);
            return Err(self.source.error_at(value.line, cause));
        }
        let column = self.take_column();
        self.mentions[column].terms += 1;
        (0..3).for_each(|_| _ = self.advance());
        Ok(Some((column as u32, value.kind == Kind::Number(1.0))))
    }

    /// The kind of set that the next tokens announce, as `S1::` does.
    pub(super) fn set_kind(&self) -> Option<SosKind> {
        let (kind, mut ahead) = (SosKind::named(self.token.text)?, self.tokens);
        (ahead.take().kind == Kind::Colon && ahead.take().kind == Kind::Colon).then_some(kind)
    }

    /// Reads `name: S2:: x:1 y:2`, in which the name may be missing.
    pub(super) fn read_set(&mut self) -> Result<(), InputError> {
        let label = self.set_kind().is_none().then(|| self.label()).flatten();
        let name = label.map_or_else(
            || format!("SOS{}", self.model.sets.len() + 1),
            str::to_owned,
        );
        let kind = (self.set_kind()).ok_or_else(|| self.unexpected("`S1::` or `S2::`"))?;
        (0..3).for_each(|_| _ = self.advance());
        let (line, mut members) = (self.line, Vec::new());
        while self.is_at_member() {
            let column = self.take_column();
            self.mentions[column].terms += 1;
            self.advance();
            members.push((column as u32, self.limit()?));
        }
        self.add_set(
            WeightedSet {
                name,
                kind,
                members,
            },
            line,
        )
    }

    fn is_at_member(&self) -> bool {
        let mut ahead = self.tokens;
        self.token.kind == Kind::Name
            && ahead.take().kind == Kind::Colon
            && matches!(ahead.take().kind, Kind::Number(_) | Kind::Sign(_))
    }

    /// Takes the `= S1` with which Xpress makes a set of a row's terms, if that comes next.
    pub(super) fn xpress_set_kind(&mut self) -> Option<SosKind> {
        let is_equation = self.token.kind == Kind::Compare(Comparison::Equal);
        let kind = is_equation.then(|| SosKind::named(self.second().text))??;
        (0..2).for_each(|_| _ = self.advance());
        Some(kind)
    }

    pub(super) fn add_set(&mut self, set: WeightedSet, line: usize) -> Result<(), InputError> {
        (self.model.add_weighted_set(set)).map_err(|cause| self.source.error_at(line, cause))
    }

    /// Reads `[ 2 x * y + x ^ 2 ] / 2`, which has this `sign` in front, into the objective.
    pub(super) fn read_products(&mut self, sign: f64) -> Result<(), InputError> {
        if !self.is_in_objective {
            let cause = unsupported("quadratic constraints");
            return Err(self.source.error_at(self.token.line, cause));
        }
        self.quadratic_line = self.advance().line;
        let first = self.model.products.len();
        let mut next = self.signs().or(Some(1.0));
        while let Some(mut cost) = next.filter(|_| !matches!(self.token.kind, Kind::Close { .. })) {
            if let Kind::Number(number) = self.token.kind {
                cost *= number;
                self.advance();
                if self.token.kind == Kind::Times {
                    self.advance();
                }
            }
            let left = self.factor()?;
            let right = match (self.token.kind, self.second().kind) {
                (Kind::Times, _) => {
                    self.advance();
                    self.factor()?
                }
                (Kind::Power, Kind::Number(2.0)) => {
                    (0..2).for_each(|_| _ = self.advance());
                    left
                }
                _ => return Err(self.unexpected("`* y` or `^ 2` in a quadratic term")),
            };
            self.model.add_product(left, right, sign * cost);
            next = self.signs();
        }
        let Kind::Close { is_divided } = self.token.kind else {
            return Err(self.unexpected("+, - or the `]` that ends the quadratic terms"));
        };
        self.advance();
        if is_divided {
            if self.token.kind != Kind::Number(2.0) {
                return Err(self.unexpected("the 2 of `] / 2`"));
            }
            self.advance();
            (self.model.products[first..].iter_mut()).for_each(|product| product.cost /= 2.0);
        }
        Ok(())
    }

    fn factor(&mut self) -> Result<u32, InputError> {
        if self.token.kind != Kind::Name {
            return Err(self.unexpected("a variable"));
        }
        let column = self.take_column();
        self.mentions[column].terms += 1;
        Ok(column as u32)
    }

    /// Checks what depends on the columns' types.
    pub(super) fn finish_logical(&mut self) -> Result<(), InputError> {
        for (indicator, &line) in self.model.indicators.iter().zip(&self.indicator_lines) {
            (self.model.check_indicator(indicator))
                .map_err(|cause| self.source.error_at(line, cause))?;
        }
        (self.model.settle_products())
            .map_err(|cause| self.source.error_at(self.quadratic_line, cause))
    }
}
