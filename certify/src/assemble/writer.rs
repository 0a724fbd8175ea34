//! The text of a certificate, in VIPR 1.0.

use std::io::{self, Write};

use billhook_proof::{Relation, Vector};
use dashu_ratio::RBig;
use rustc_hash::FxHashMap;

use super::{
    Assembly, damaged, read,
    skeleton::{Joiner, Skeleton},
};
use crate::{
    fragment::{Branching, Citation, Claim, Fragment, Name},
    numbers::{exact, push_rational, push_vector, scaled},
    prover::Statement,
};

fn write_head(assembly: &Assembly, out: &mut dyn Write) -> io::Result<()> {
    let model = assembly.model;
    let vector = |vector: &Vector| {
        let mut text = String::new();
        push_vector(&mut text, vector);
        text
    };
    writeln!(
        out,
        "% The objective is minimised, and lacks the file's constant.\nVER 1.0"
    )?;
    writeln!(out, "VAR {}", model.names.len())?;
    model
        .names
        .iter()
        .try_for_each(|name| writeln!(out, "{name}"))?;
    let integers = || (0..model.names.len()).filter(|&column| model.is_integer[column]);
    writeln!(out, "INT {}", integers().count())?;
    integers().try_for_each(|column| writeln!(out, "{column}"))?;
    writeln!(out, "OBJ min\n{}", vector(&model.objective).trim_start())?;
    writeln!(out, "CON {} {}", model.constraints.len(), model.bounds)?;
    for one in &model.constraints {
        writeln!(
            out,
            "{} {}",
            one.name,
            Statement::new(&one.vector, one.relation, &one.side).text()
        )?;
    }
    if assembly.is_infeasible() {
        writeln!(out, "RTP infeas")?;
    } else {
        let lower = assembly
            .claimed_bound()
            .map_or("-inf".to_owned(), |end| end.to_string());
        let upper = (assembly.solution.as_ref())
            .map_or("inf".to_owned(), |best| best.objective.to_string());
        writeln!(out, "RTP range {lower} {upper}")?;
    }
    writeln!(out, "SOL {}", usize::from(assembly.solution.is_some()))?;
    if let Some(solution) = &assembly.solution {
        let listed = || {
            solution
                .values
                .iter()
                .enumerate()
                .filter(|pair| !pair.1.is_zero())
        };
        write!(out, "best {}", listed().count())?;
        listed().try_for_each(|(column, value)| write!(out, " {column} {value}"))?;
        writeln!(out)?;
    }
    Ok(())
}

/// Numbers the derivations as it writes them.
struct Derivations<'a> {
    out: &'a mut dyn Write,
    next: u64,
    named: FxHashMap<Name, u64>,
    /// The numbers of the present fragment's steps that are used.
    local: Vec<Option<u64>>,
    /// The first error of a join, which the skeleton cannot pass on.
    failure: io::Result<()>,
}

impl Derivations<'_> {
    fn number(&self, citation: Citation) -> Option<u64> {
        match citation {
            Citation::Stated(number) => Some(number.into()),
            Citation::Local(step) => self.local[step as usize],
            Citation::Named(name) => self.named.get(&name).copied(),
        }
    }

    /// Writes a derivation that is kept to the end, and returns its number.
    fn push(&mut self, statement: &Statement, reason: &str) -> io::Result<u64> {
        writeln!(
            self.out,
            "d{} {} {{ {reason} }} -1",
            self.next,
            statement.text()
        )?;
        self.next += 1;
        Ok(self.next - 1)
    }

    fn write_steps(
        &mut self,
        index: usize,
        fragment: &Fragment,
        is_used: &[bool],
        roots: impl Iterator<Item = Citation>,
    ) -> io::Result<()> {
        let mut numbers = self.next..;
        self.local = is_used
            .iter()
            .map(|&is_used| is_used.then(|| numbers.next()).flatten())
            .collect();
        // A checker may forget a step after its last use, unless something beyond the fragment has one.
        let mut last_uses = vec![None; is_used.len()];
        let within = (fragment
            .steps
            .iter()
            .zip(&self.local)
            .filter(|pair| pair.1.is_some()))
        .flat_map(|(step, &number)| step.gaps.iter().map(move |gap| (gap.1, number)));
        for (citation, number) in within.chain(roots.map(|citation| (citation, None))) {
            if let Citation::Local(step) = citation {
                last_uses[step as usize] = number;
            }
        }
        let mut digits = itoa::Buffer::new();
        for (place, step) in fragment
            .steps
            .iter()
            .enumerate()
            .filter(|pair| is_used[pair.0])
        {
            write!(self.out, "d{} ", self.next)?;
            let (text, mut written) = (step.text.as_bytes(), 0);
            for &(gap, citation) in &step.gaps {
                let number = self
                    .number(citation)
                    .ok_or_else(|| damaged(index, "it cites a step that no fragment has"))?;
                self.out.write_all(&text[written..gap as usize])?;
                self.out.write_all(b" ")?;
                self.out.write_all(digits.format(number).as_bytes())?;
                written = gap as usize;
            }
            self.out.write_all(&text[written..])?;
            match last_uses[place].filter(|_| step.name.is_none()) {
                Some(last) => writeln!(self.out, " {last}")?,
                None => writeln!(self.out, " -1")?,
            }
            self.named.extend(step.name.map(|name| (name, self.next)));
            self.next += 1;
        }
        Ok(())
    }
}

impl Joiner for Derivations<'_> {
    /// `None` for a claim that was not written, since nothing uses it.
    type Proof = Option<u64>;

    fn proof_of(&mut self, claim: Claim, _: bool) -> Option<u64> {
        self.number(claim.citation)
    }

    fn join(&mut self, cases: [(Option<u64>, Branching); 2], bound: f64) -> Option<u64> {
        let cited = cases
            .map(|(proof, branching)| proof.zip(self.number(Citation::Named(branching.name()))));
        let written = match cited {
            [Some(one), Some(other)] => self.push(
                &Statement::bound(bound),
                &format!("uns {} {} {} {}", one.0, one.1, other.0, other.1),
            ),
            _ => Err(io::Error::other(
                "the proof's tree cites a step that no fragment has",
            )),
        };
        match written {
            Ok(number) => return Some(number),
            Err(error) if self.failure.is_ok() => self.failure = Err(error),
            Err(_) => {}
        }
        None
    }
}

pub(super) fn write(assembly: &Assembly, out: &mut dyn Write) -> io::Result<()> {
    write_head(assembly, out)?;
    let factor = assembly.rounding_factor();
    if assembly.bound == f64::NEG_INFINITY {
        return writeln!(out, "DER 0");
    }
    writeln!(
        out,
        "DER {}",
        assembly.steps + 1 + u64::from(factor.is_some())
    )?;
    let mut derivations = Derivations {
        out,
        next: assembly.model.constraints.len() as u64,
        named: FxHashMap::default(),
        local: Vec::new(),
        failure: Ok(()),
    };
    let (mut skeleton, mut used) = (Skeleton::new(), assembly.used.clone());
    for index in 0..assembly.fragments.count() {
        let fragment = read(assembly.fragments, index)?;
        let is_used = assembly.mark(index, &fragment, &mut used);
        derivations.write_steps(index, &fragment, &is_used, assembly.roots(index, &fragment))?;
        skeleton
            .graft(&fragment, &mut derivations)
            .map_err(|cause| damaged(index, cause))?;
    }
    let root = skeleton.finish(&mut derivations).and_then(|root| root.0);
    std::mem::replace(&mut derivations.failure, Ok(()))?;
    let mut last = root.ok_or_else(|| io::Error::other("no fragment has the proof of the root"))?;

    let reason = |rule: &str, number: u64, factor: &RBig| {
        let mut text = format!("{rule} 1 {number}");
        push_rational(&mut text, factor);
        text
    };
    let mut unit = RBig::ONE;
    if let Some(factor) = factor {
        let side = (exact(assembly.bound) * &factor).ceil().into();
        let statement = Statement::at_least(&scaled(&assembly.model.objective, &factor), &side);
        last = derivations.push(&statement, &reason("rnd", last, &factor))?;
        unit /= factor;
    }
    let conclusion = match assembly.claimed_bound() {
        Some(bound) => Statement::objective(Relation::AtLeast, &bound),
        None => Statement::bound(f64::INFINITY),
    };
    derivations
        .push(&conclusion, &reason("lin", last, &unit))
        .map(drop)
}
