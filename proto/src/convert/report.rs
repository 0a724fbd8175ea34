//! The report that ends a lease, with the restart that it may propose.

use billhook_shared::{
    Activity, Explored, Profile,
    message::{EncodedModel, Report, Restart},
};

use super::{
    Malformed,
    fields::{finite, present},
    knowledge::{read_knowledge, write_knowledge},
    lease::{read_node, read_progress, write_node, write_progress},
};
use crate::wire::{self, Empty, report::Outcome};

fn write_restart(restart: &Restart) -> wire::Restart {
    wire::Restart {
        model: restart.model.bytes().to_vec(),
        knowledge: Some(write_knowledge(&restart.knowledge)),
    }
}

fn read_restart(sent: wire::Restart) -> Result<Restart, Malformed> {
    Ok(Restart {
        model: EncodedModel::new(sent.model),
        knowledge: read_knowledge(present(sent.knowledge, "knowledge")?)?,
    })
}

pub(super) fn write_report(report: &Report) -> wire::Report {
    let outcome = match &report.explored {
        Ok(Explored::Open(nodes)) => Outcome::Open(wire::Nodes {
            nodes: nodes.iter().map(write_node).collect(),
        }),
        Ok(Explored::GaveUp) => Outcome::GaveUp(Empty {}),
        Ok(Explored::Unbounded) => Outcome::Unbounded(Empty {}),
        Err(cause) => Outcome::Failure(cause.clone()),
    };
    let activity = |(name, Activity { seconds, count }): (&str, _)| wire::Activity {
        name: name.to_owned(),
        seconds,
        count,
    };
    wire::Report {
        progress: Some(write_progress(report.progress)),
        outcome: Some(outcome),
        restart: report.restart.as_ref().map(write_restart),
        proof: report.proof.clone(),
        work: report.work,
        seconds: report.seconds,
        profile: report.profile.iter().map(activity).collect(),
    }
}

pub(super) fn read_report(report: wire::Report) -> Result<Report, Malformed> {
    let explored = match present(report.outcome, "outcome")? {
        Outcome::Open(open) => Ok(Explored::Open(
            open.nodes
                .into_iter()
                .map(read_node)
                .collect::<Result<_, _>>()?,
        )),
        Outcome::GaveUp(_) => Ok(Explored::GaveUp),
        Outcome::Unbounded(_) => Ok(Explored::Unbounded),
        Outcome::Failure(cause) => Err(cause),
    };
    let mut profile = Profile::default();
    for wire::Activity {
        name,
        seconds,
        count,
    } in report.profile
    {
        profile.add(
            &name,
            Activity {
                seconds: finite(seconds)?,
                count,
            },
        );
    }
    let progress = read_progress(present(report.progress, "progress")?)?;
    Ok(Report {
        progress,
        explored,
        restart: report.restart.map(read_restart).transpose()?,
        proof: report.proof,
        work: report.work,
        seconds: finite(report.seconds)?,
        profile,
    })
}
