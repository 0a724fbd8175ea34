//! Brackets in names, such as `flow[-1,a]` and `(0, 1)`. What they enclose is part of the name.

/// A bracket that is not closed within this many bytes counts as never closed, so that reading
/// stays linear.
const REACH: usize = 1024;

/// The brackets that open a group.
pub const OPENING: [char; 3] = ['(', '[', '{'];
/// Those that close one.
pub const CLOSING: [char; 3] = [')', ']', '}'];

/// The length of the group that `text` opens, if it is closed before any letter that `ends` it.
/// A bracket in one of Python's strings does not count.
fn group_length(text: &str, ends: impl Fn(char) -> bool) -> Option<usize> {
    let (mut depth, mut quote, mut last) = (0_usize, None, ' ');
    for (at, letter) in text
        .char_indices()
        .take_while(|&(at, letter)| at < REACH && !ends(letter))
    {
        match quote {
            Some(open) => quote = Some(open).filter(|_| letter != open),
            None if matches!(letter, '\'' | '"') && "([{, ".contains(last) => quote = Some(letter),
            None if OPENING.contains(&letter) => depth += 1,
            None if CLOSING.contains(&letter) && depth == 1 => return Some(at + 1),
            None if CLOSING.contains(&letter) => depth -= 1,
            None => {}
        }
        last = letter;
    }
    None
}

/// Where the name at the start of `text` ends: at the first letter that `ends_name` outside
/// brackets. A bracket counts only if it is closed before any letter that `ends_group`.
pub fn name_length(
    text: &str,
    ends_name: impl Fn(char) -> bool,
    ends_group: impl Fn(char) -> bool,
) -> usize {
    let mut length = 0;
    loop {
        let Some(next) =
            text[length..].find(|letter| ends_name(letter) || OPENING.contains(&letter))
        else {
            return text.len();
        };
        length += next;
        if !text[length..].starts_with(OPENING) {
            return length;
        }
        length += group_length(&text[length..], &ends_group).unwrap_or(1);
    }
}

/// The line with a letter in place of each group in brackets.
pub fn masked(line: &str) -> String {
    let (mut masked, mut rest) = (String::new(), line);
    while let Some(start) = rest.find(OPENING) {
        masked.push_str(&rest[..start]);
        masked.push('b');
        rest = &rest[start + group_length(&rest[start..], |_| false).unwrap_or(1)..];
    }
    masked + rest
}

/// Whether each bracket in `name` has its partner.
pub fn are_balanced(name: &str) -> bool {
    // A tuple may hold a string with a lone bracket.
    if name.starts_with('(') && group_length(name, |_| false) == Some(name.len()) {
        return true;
    }
    let mut awaited = Vec::new();
    for letter in name.chars() {
        if let Some(kind) = OPENING.iter().position(|&opening| opening == letter) {
            awaited.push(CLOSING[kind]);
        } else if CLOSING.contains(&letter) && awaited.pop() != Some(letter) {
            return false;
        }
    }
    awaited.is_empty()
}
