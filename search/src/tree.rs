//! The walk through a subtree: take an open node, plunge from it, and leave the other children
//! open.

use std::rc::Rc;

use billhook_lp::WarmStart;
use billhook_shared::{Context, trail::Reason};

use crate::{
    BranchAndCut,
    cut_loop::Verdict,
    error::SearchError,
    open_nodes::OpenNodes,
    plugin::{Child, Direction, NextNode},
    restart::Outcome,
    tree_node::{Ancestor, Change, Node, Origin},
};

/// While the open nodes of a lease would hold more than this in bases, new ones go without.
const WARM_START_BYTES: usize = 64 << 20;

/// Under a memory limit, those bases take one part in this many of the worker's share. So do the
/// open nodes, or the lease ends and the coordinator takes them.
const MEMORY_PARTS: usize = 8;

/// About the bytes of an open node without its basis, and of its copies in a report.
const NODE_BYTES: usize = 3 << 10;

/// In a crowd, a lease with more open nodes goes depth-first, since they all travel at a recall.
const MOST_OPEN_IN_CROWD: usize = 64;

fn memory_part(context: &Context) -> usize {
    let limit = context.memory_limit();
    limit.map_or(usize::MAX, |bytes| bytes as usize / MEMORY_PARTS)
}

/// Why the walk has stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stop {
    /// No node is open.
    Exhausted,
    /// The budget is spent, or the context wants the nodes back.
    Paused,
    /// One of the open nodes cannot be settled.
    Unsettled,
    Unbounded,
}

impl BranchAndCut {
    /// Explores the `open` nodes and their descendants. Those that it does not finish stay in
    /// `open`.
    pub(crate) fn search_subtree(
        &mut self,
        open: &mut OpenNodes,
        context: &Context,
    ) -> Result<Stop, SearchError> {
        while let Some(node) = self.select(open, context) {
            context.raise_bound(node.bound.min(open.bound()));
            self.import(context);
            self.separation.pool.trim(context.memory_limit());
            if let Some(stop) = self.plunge(node, open, context)? {
                return Ok(stop);
            } else if !open.is_empty() && self.restart_in_tree(context) == Outcome::Solved {
                self.global_bounds.close();
            } else if !open.is_empty()
                && (context.should_yield() || open.len() * NODE_BYTES > memory_part(context))
            {
                return Ok(Stop::Paused);
            }
        }
        Ok(Stop::Exhausted)
    }

    fn select(&mut self, open: &mut OpenNodes, context: &Context) -> Option<Node> {
        if open.is_empty() {
            return None;
        }
        let is_crowded = context.is_in_crowd() && open.len() > MOST_OPEN_IN_CROWD;
        let next = if is_crowded && open.has_latest() {
            NextNode::Latest
        } else {
            (self.node_selector).call(context, |selector| selector.select(open.has_latest()))
        };
        self.node_selector.note_success(next == NextNode::Latest);
        Some(
            open.pop(next)
                .expect("a selector asks only for what is there"),
        )
    }

    /// Explores `node` and a line of its descendants. Returns why the whole walk must stop, if it
    /// must.
    fn plunge(
        &mut self,
        mut node: Node,
        open: &mut OpenNodes,
        context: &Context,
    ) -> Result<Option<Stop>, SearchError> {
        if context.prunes(node.bound) || !self.update_global_bounds(context)?.is_feasible() {
            self.restarts.count_leaf(node.depth);
            return Ok(None);
        }
        let Some(mut since) = self.path.move_to(&node, &mut self.state.domain) else {
            self.restarts.count_leaf(node.depth);
            return Ok(None);
        };
        if let Some(start) = &node.warm_start {
            context.time("warm starts", || {
                self.separation.restore(start, &mut self.state.relaxation)
            });
        }
        loop {
            context.count_nodes(1);
            self.restarts.count_node();
            let (branching, mark) = (
                node.origin.zip(node.changes.last().copied()),
                self.state.domain.mark(),
            );
            let verdict = self.process(&mut node, since, open.bound(), context)?;
            if let Some((origin, change)) = branching {
                self.state.history.note_child(
                    change.bounds.column as usize,
                    origin.direction,
                    self.state.domain.mark() - mark,
                    matches!(verdict, Verdict::Closed),
                );
            }
            let children = match verdict {
                Verdict::Split(children) => children,
                Verdict::Closed => {
                    self.restarts.count_leaf(node.depth);
                    return Ok(None);
                }
                Verdict::Unbounded => return Ok(Some(Stop::Unbounded)),
                Verdict::Interrupted => {
                    open.push(self.suspend(node, context));
                    return Ok(Some(Stop::Paused));
                }
                Verdict::Unsettled => {
                    open.push(self.suspend(node, context));
                    return Ok(Some(Stop::Unsettled));
                }
            };
            let warm_start = self.save_warm_start(node.depth, context);
            let parent = self.path.record(&node, &self.state.domain);
            node.branchings = self.branchings_below(&node, children[0].change.column);
            let first = self.node_selector.plugin.first_child(&children, context);
            let [first_node, mut second_node] = [first, first.opposite()].map(|direction| {
                child_node(
                    &node,
                    &parent,
                    &children[direction as usize],
                    direction,
                    &warm_start,
                )
            });
            if open.len() * warm_start.bytes() > WARM_START_BYTES.min(memory_part(context)) {
                second_node.warm_start = None;
            }
            open.push(second_node);
            node = first_node;

            let best_bound = open.bound().min(node.bound);
            let goes_on = self.node_selector.plugin.continues_plunge(
                &children[first as usize],
                best_bound,
                context,
            );
            if !goes_on || context.should_yield() {
                open.push(node);
                return Ok(None);
            }
            // The LP stays as it is, so only the domain has to follow.
            match self.path.move_to(&node, &mut self.state.domain) {
                Some(mark) => since = mark,
                None => return Ok(None),
            }
            self.import(context);
        }
    }

    /// Processes `node`, whose bounds are in the domain, and raises its bound. The changes after
    /// the mark `since` are yet to be propagated, and `others` is the least bound of the lease's
    /// other nodes.
    fn process(
        &mut self,
        node: &mut Node,
        since: usize,
        others: f64,
        context: &Context,
    ) -> Result<Verdict, SearchError> {
        let held_optimum = self.holds_debug_solution(node, context);
        self.state.relaxation.relax();
        let verdict = match node.depth {
            0 => self.solve_root(node, since, context)?,
            _ => self.solve_node(node, since, others, context)?,
        };
        if let Some(optimum) = self.debug_solution.as_ref().filter(|_| held_optimum) {
            optimum.check_node(&verdict, node, &self.state.domain, context)?;
        }
        Ok(verdict)
    }

    fn save_warm_start(&mut self, depth: u32, context: &Context) -> Rc<WarmStart> {
        self.separation
            .before_warm_start(depth, &mut self.state.relaxation, context);
        Rc::new(context.time("warm starts", || self.state.relaxation.warm_start()))
    }

    /// The present node again, with its bounds and its LP as they are now.
    fn suspend(&mut self, node: Node, context: &Context) -> Node {
        let changes = if node.depth == 0 {
            self.make_global();
            Vec::new()
        } else {
            Change::of_present_level(&self.state.domain)
        };
        Node {
            changes,
            warm_start: Some(self.save_warm_start(node.depth, context)),
            origin: None,
            ..node
        }
    }
}

fn child_node(
    node: &Node,
    parent: &Option<Rc<Ancestor>>,
    child: &Child,
    direction: Direction,
    warm_start: &Rc<WarmStart>,
) -> Node {
    Node {
        bound: child.bound,
        estimate: child.estimate,
        depth: node.depth + 1,
        parent: parent.clone(),
        branchings: node.branchings.clone(),
        changes: vec![Change {
            bounds: child.change,
            reason: Reason::Branching,
        }],
        warm_start: Some(Rc::clone(warm_start)),
        origin: child.distance.map(|distance| Origin {
            direction,
            distance,
            parent_bound: node.bound,
        }),
    }
}
