//! The Lagrangian heuristic for set covering, after Caprara, Fischetti and Toth, "A heuristic method
//! for the set covering problem": greedy on the reduced costs, and then without redundant columns.

use billhook_shared::{Context, Point};

use crate::linear::Linear;

pub(crate) fn greedy(model: &Linear, point: &Point, context: &Context) {
    let (costs, domain) = (&model.columns.costs, point.domain);
    let mut values = domain.lower().to_vec();
    // How many more columns each row needs.
    let need = |row: &billhook_shared::Row| if row.lower.is_finite() { row.lower } else { -row.upper } - row.activity(&values).abs();
    let mut needs: Vec<f64> = model.rows.iter().map(need).collect();
    let mut order: Vec<usize> = (0..needs.len()).collect();
    // A row that the point covers by one column is decided before those that it spreads thin.
    let sureness: Vec<f64> = model
        .rows
        .iter()
        .map(|row| {
            row.terms()
                .fold(0.0, |most, term| point.values[term.0].max(most))
        })
        .collect();
    order.sort_by(|&a, &b| sureness[b].total_cmp(&sureness[a]));
    let mut chosen = Vec::new();
    for row in order {
        while needs[row] > 0.0 {
            let price = |&column: &usize| {
                let useful = model.entries[column]
                    .iter()
                    .filter(|entry| needs[entry.0 as usize] > 0.0)
                    .count() as f64;
                // The multipliers' pull counts only on the rows that still need the column.
                let earned = (costs[column] - point.reduced_costs[column]) * useful
                    / model.entries[column].len() as f64;
                (costs[column] * (1.0 - point.values[column] / 2.0) - earned / 2.0) / useful
            };
            let open = model.rows[row]
                .terms()
                .map(|term| term.0)
                .filter(|&column| values[column] < domain.upper()[column]);
            let Some((_, column)) = open
                .map(|column| (price(&column), column))
                .min_by(|a, b| a.0.total_cmp(&b.0))
            else {
                return;
            };
            values[column] = 1.0;
            model.entries[column]
                .iter()
                .for_each(|entry| needs[entry.0 as usize] -= 1.0);
            chosen.push(column);
        }
    }
    chosen.sort_by(|&a, &b| {
        costs[b]
            .total_cmp(&costs[a])
            .then(point.values[a].total_cmp(&point.values[b]))
    });
    for column in chosen {
        if costs[column] > 0.0
            && model.entries[column]
                .iter()
                .all(|entry| needs[entry.0 as usize] <= -1.0)
        {
            values[column] = 0.0;
            model.entries[column]
                .iter()
                .for_each(|entry| needs[entry.0 as usize] += 1.0);
        }
    }
    context.charge(15 * model.nonzeros as u64);
    // A heuristic may fail.
    let _ = context.submit(values);
}
