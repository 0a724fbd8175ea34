//! `billhook verify`, and what `--certificate` checks before a run.

use std::{path::Path, sync::Arc};

use billhook_certify::CertifiedInstance;
use billhook_mip::Mip;
use billhook_proof::{ExactModel, Proved, Verified, verify};
use billhook_shared::{Problem, Source};

use super::{Invocation, arguments::Input, files};
use crate::{
    catalogue,
    error::Error,
    run::{CertificatePlan, open_certificate},
};

/// The file of `input`, if it poses a MILP.
fn open_milp(invocation: &Invocation, input: &Input) -> Result<Source, Error> {
    let source = Source::open(&input.file)?.warning_into(&invocation.warnings);
    let problem = catalogue::choose(&invocation.problems, input.problem.as_deref(), &source)?;
    if problem.name() != Mip.name() {
        return Err(Error::usage(format!(
            "{} poses the problem {}, but only a MILP or an LP can have a certificate",
            input.file.display(),
            problem.name()
        )));
    }
    Ok(source)
}

/// The plan for a certificate at `path`, or why `input` can have none.
pub(super) fn plan_certificate(
    invocation: &Invocation,
    input: &Input,
    path: &Path,
) -> Result<CertificatePlan, Error> {
    if [&*input.file, path].contains(&Path::new("-")) {
        return Err(Error::usage(
            "--certificate needs files for the model and the certificate, and not `-`",
        ));
    }
    let source = open_milp(invocation, input)?;
    Ok(CertificatePlan {
        path: path.to_owned(),
        instance: Arc::new(CertifiedInstance::read(&source)?),
    })
}

pub(super) fn check(
    invocation: &Invocation,
    input: &Input,
    certificate: &Path,
) -> Result<(), Error> {
    let model = ExactModel::read(&open_milp(invocation, input)?)?;
    let name = certificate.display();
    let text =
        open_certificate(certificate).map_err(|error| Error::usage(format!("{name}: {error}")))?;
    let Verified {
        proved,
        derivations,
    } = verify(&model, text).map_err(|refusal| Error::failed(format!("{name}, {refusal}")))?;
    let mut report = format!("The certificate holds, in {derivations} derivations.\n");
    match proved {
        Proved::Infeasible => report += "The model is infeasible.\n",
        Proved::Range { lower, upper } => {
            for (relation, end, waived) in [("at least", lower, "-inf"), ("at most", upper, "inf")]
            {
                let end = match end {
                    None => waived.to_owned(),
                    Some(end) if end.denominator().is_one() => end.to_string(),
                    Some(end) => format!("{end} (about {})", end.to_f64().value()),
                };
                report += &format!("The optimum is {relation} {end}.\n");
            }
        }
    }
    files::write(Path::new("-"), &report)
}
