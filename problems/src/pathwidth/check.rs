//! Checks an order against the edges as they were read.

use billhook_shared::Answer;

use crate::input::GraphFile;

/// The width of the order in `answer`, or what is wrong with it.
pub(super) fn check(file: &GraphFile, answer: &Answer) -> Result<f64, String> {
    let order = file.labels.distinct(answer, "order")?;
    let mut positions = vec![None; file.labels.count()];
    for (position, &vertex) in order.iter().enumerate() {
        positions[vertex as usize] = Some(position);
    }
    if let Some(vertex) = positions.iter().position(Option::is_none) {
        let label = file.labels.label(vertex as u32);
        let missing = positions.len() - order.len();
        return Err(format!(
            "the order lacks vertex {label}, and {missing} in all"
        ));
    }
    // The vertex at each position counts until the prefix reaches its last neighbour.
    let mut last: Vec<usize> = (0..order.len()).collect();
    for &(u, v) in &file.edges {
        if let (Some(p), Some(q)) = (positions[u as usize], positions[v as usize]) {
            last[p.min(q)] = last[p.min(q)].max(p.max(q));
        }
    }
    let mut ending = vec![0; order.len()];
    for &position in last.iter() {
        ending[position] += 1;
    }
    let mut open = 0;
    let mut width = 0;
    for ended in ending {
        open = open + 1 - ended;
        width = width.max(open);
    }
    Ok(f64::from(width))
}
