//! The nodes of one queue that are in the store.
//!
//! They lie in pages, each sorted by rank. Memory holds only each page's first rank, which is
//! enough to tell when the page is due. Pages whose ranks interleave are read back together, and
//! what is not leased soon is written again in denser ones. So nothing is ever merged in one long
//! pass.

use std::{collections::BTreeMap, io, sync::Arc};

use billhook_shared::{Subproblem, codec};
use serde::{Deserialize, Serialize};

use super::{Store, Stored};
use crate::queue::{Entry, Rank, Ranked};

/// A page is about this large, unless a single node is larger.
const PAGE_BYTES: usize = 64 << 10;

/// What a record adds to its node's decisions and warm start, at most.
const RECORD_BYTES: usize = 56;

#[derive(Serialize, Deserialize)]
struct Record {
    bound: f64,
    arrival: u64,
    failures: u32,
    node: Arc<Subproblem>,
}

#[derive(Clone, Debug)]
struct Page {
    stored: Arc<dyn Stored>,
    /// How many of its nodes, from the first, have not been pruned.
    count: usize,
    /// The greatest bound among those.
    last_bound: f64,
}

impl Page {
    fn read(&self) -> io::Result<Vec<Ranked>> {
        let records: Vec<Record> = codec::decode(&self.stored.get()?).map_err(io::Error::other)?;
        let ranked = |record: Record| {
            let entry = Entry {
                node: record.node,
                bound: record.bound,
                failures: record.failures,
            };
            Ranked::new(entry, record.arrival)
        };
        Ok(records.into_iter().take(self.count).map(ranked).collect())
    }
}

/// Pages of nodes. A copy shares their bytes, and keeps them in the store.
#[derive(Clone, Debug, Default)]
pub(crate) struct Spilled {
    /// By the rank of their first node.
    pages: BTreeMap<Rank, Page>,
    count: usize,
    /// No node here has a later arrival.
    last_arrival: u64,
}

impl Spilled {
    pub fn len(&self) -> usize {
        self.count
    }

    pub fn last_arrival(&self) -> u64 {
        self.last_arrival
    }

    /// The rank of the node that is due first.
    pub fn first(&self) -> Option<&Rank> {
        self.pages.keys().next()
    }

    /// Moves `nodes` to the store. After an error, `nodes` holds those that did not get there.
    pub fn write(&mut self, nodes: &mut Vec<Ranked>, store: &dyn Store) -> io::Result<()> {
        nodes.sort_unstable_by_key(|ranked| ranked.rank);
        while !nodes.is_empty() {
            let mut bytes = 0;
            let fits = |ranked: &&Ranked| {
                let node = &ranked.entry.node;
                bytes += RECORD_BYTES + node.decisions.len() + node.warm_start.len();
                bytes <= PAGE_BYTES
            };
            let start = nodes.len() - nodes.iter().rev().take_while(fits).count().max(1);
            self.write_page(&nodes[start..], store)?;
            nodes.truncate(start);
        }
        Ok(())
    }

    fn write_page(&mut self, nodes: &[Ranked], store: &dyn Store) -> io::Result<()> {
        let record = |Ranked { entry, rank }: &Ranked| Record {
            bound: entry.bound,
            arrival: rank.arrival,
            failures: entry.failures,
            node: Arc::clone(&entry.node),
        };
        let records: Vec<Record> = nodes.iter().map(record).collect();
        let page = Page {
            stored: store.put(&codec::encode(&records))?,
            count: nodes.len(),
            last_bound: nodes[nodes.len() - 1].entry.bound,
        };
        let arrivals = records.iter().map(|record| record.arrival);
        self.last_arrival = arrivals.fold(self.last_arrival, u64::max);
        self.count += page.count;
        let replaced = self.pages.insert(nodes[0].rank, page);
        assert!(replaced.is_none(), "two nodes have one rank");
        Ok(())
    }

    /// Takes out the page that is due first. After an error it is still here.
    pub fn take_first_page(&mut self) -> io::Result<Vec<Ranked>> {
        let Some(first) = self.pages.first_entry() else {
            return Ok(Vec::new());
        };
        let nodes = first.get().read()?;
        self.count -= first.remove().count;
        Ok(nodes)
    }

    /// Drops the nodes whose bound has reached `cutoff`, and returns the least of their bounds. A
    /// page that cannot be read stays as it is, and will say so when it is due.
    pub fn prune(&mut self, cutoff: f64) -> f64 {
        let mut least = f64::INFINITY;
        self.pages.retain(|first, page| {
            if first.bound >= cutoff {
                least = least.min(first.bound);
                return false;
            }
            if page.last_bound >= cutoff
                && let Ok(nodes) = page.read()
            {
                page.count = nodes.partition_point(|ranked| ranked.entry.bound < cutoff);
                page.last_bound = nodes[page.count - 1].entry.bound;
                least = least.min(nodes[page.count].entry.bound);
            }
            true
        });
        self.count = self.pages.values().map(|page| page.count).sum();
        least
    }

    /// Shows each node to `visit`, with one page in memory at a time.
    pub fn try_for_each(&self, mut visit: impl FnMut(&Entry) -> io::Result<()>) -> io::Result<()> {
        for page in self.pages.values() {
            page.read()?
                .iter()
                .try_for_each(|ranked| visit(&ranked.entry))?;
        }
        Ok(())
    }
}
