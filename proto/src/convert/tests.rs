//! Messages survive their encoding, and damaged ones are refused.

use std::sync::Arc;

use billhook_shared::{
    Cut, Explored, Profile, Subproblem,
    message::{
        EncodedModel, Epoch, Knowledge, Progress, Pseudocost, Report, Restart, ToCoordinator,
        TreeId,
    },
};

use super::Wire;

fn report(bound: f64) -> ToCoordinator {
    let node = Subproblem {
        bound,
        estimate: 1.5,
        depth: 2,
        decisions: vec![1, 2],
        warm_start: vec![3],
    };
    let progress = Progress {
        lease: 7,
        bound: -4.0,
        cutoff: f64::INFINITY,
        nodes: 9,
    };
    let explored = Ok(Explored::Open(vec![node]));
    ToCoordinator::Report(Report {
        progress,
        explored,
        proof: vec![4, 2],
        restart: Some(Restart {
            model: EncodedModel::new(vec![4, 5]),
            knowledge: Knowledge::note(vec![6]),
        }),
        work: 5,
        seconds: 0.25,
        profile: Profile::default(),
    })
}

#[test]
fn messages_come_back_as_they_were_sent() {
    let cuts = [
        Cut::at_least(1, [(0, 1.0), (9, -1.0)], 0.0),
        Cut::at_most(0, [(3, 2.5), (4, -1.0)], 2.0),
    ];
    let pseudocosts = vec![Pseudocost {
        column: 4,
        gains: [0.5, 2.0],
        counts: [1, 3],
    }];
    let knowledge = Knowledge {
        cuts: cuts.map(Arc::new).into(),
        pseudocosts,
        notes: vec![vec![8]],
    };
    let knowledge = ToCoordinator::Knowledge {
        tree: TreeId {
            part: 2,
            epoch: Epoch(3),
            strategy: 1,
        },
        cutoff: 3.0,
        knowledge,
    };
    let warm_start = ToCoordinator::WarmStart {
        progress: Progress {
            lease: 4,
            bound: 1.5,
            cutoff: 3.0,
            nodes: 1,
        },
        warm_start: vec![7, 0, 2],
    };
    for message in [
        knowledge,
        warm_start,
        report(f64::NEG_INFINITY),
        ToCoordinator::Leaving,
    ] {
        assert_eq!(ToCoordinator::from_bytes(&message.to_bytes()), Ok(message));
    }
}

#[test]
fn a_bound_that_is_no_number_and_any_truncation_are_malformed() {
    assert!(ToCoordinator::from_bytes(&report(f64::NAN).to_bytes()).is_err());
    let bytes = report(1.0).to_bytes();
    for end in 0..bytes.len() {
        assert!(ToCoordinator::from_bytes(&bytes[..end]).is_err());
    }
}
