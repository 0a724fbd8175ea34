//! An order's path decomposition: in PACE's `.td` format, and in a picture.

use std::collections::BTreeSet;

use billhook_shared::{Ink, Picture};

use crate::graph::{Labels, SimpleGraph};

/// Bag i holds the i-th vertex, and the earlier ones with a neighbour from there on. The format
/// numbers vertices from 1, so any other labels are listed in comments.
pub(super) fn write(graph: &SimpleGraph, labels: &Labels, order: &[u32]) -> String {
    let mut waiting: Vec<usize> = (0..graph.vertices())
        .map(|vertex| graph.degree(vertex))
        .collect();
    let mut bag = BTreeSet::new();
    let mut largest = 0;
    let mut bags = String::new();
    for (index, &vertex) in (1..).zip(order) {
        bag.insert(vertex as usize);
        largest = largest.max(bag.len());
        bags += &format!("b {index}");
        bags.extend(bag.iter().map(|member| format!(" {}", member + 1)));
        bags += "\n";
        for other in graph.neighbours(vertex as usize) {
            waiting[other] -= 1;
        }
        bag.retain(|&member| waiting[member] > 0);
    }
    let mut text = String::new();
    if !matches!(labels, Labels::Numbered { first: 1, .. }) {
        text.extend(
            (0..order.len() as u32)
                .map(|vertex| format!("c vertex {} is {}\n", vertex + 1, labels.label(vertex))),
        );
    }
    text += &format!("s td {0} {largest} {0}\n{bags}", order.len());
    text.extend((1..order.len()).map(|index| format!("{index} {}\n", index + 1)));
    text
}

/// Each vertex as a bar over the bags that hold it.
pub(super) fn picture(graph: &SimpleGraph, order: &[u32]) -> Picture {
    let mut positions = vec![0; order.len()];
    for (position, &vertex) in (0..).zip(order) {
        positions[vertex as usize] = position;
    }
    let bar = |(vertex, &first): (usize, &u32)| {
        let last = graph
            .neighbours(vertex)
            .map(|other| positions[other])
            .fold(first, u32::max);
        (
            [Ink::Blue, Ink::Orange][first as usize % 2],
            [first, first],
            [last + 1, first + 1],
        )
    };
    let caption = "Each row is a vertex and each column a bag. The fullest column has one more \
                   vertex than the width.";
    Picture::blocks(
        caption,
        [order.len() as u32; 2],
        positions.iter().enumerate().map(bar),
    )
}
