//! Writes `docs/parameters.md` from the declarations, and fails when the page is stale.

use std::{env, fs, path::Path};

use super::{Parameter, parameters};

const UPDATE: &str = "BILLHOOK_UPDATE_DOCS=1 cargo test --release --lib reference_page";

const INTRODUCTION: &str = "\
# Parameters

Set these with `--set NAME=VALUE` or `--parameters FILE.toml` on the [command line](command-line.md#parameters),
with `Solver::set` in [Rust](library.md#parameters), or with `parameters=` in [Python](python.md#parameters).
`billhook parameters` prints the same list.

The defaults are those for a MILP. Where another problem has its own default, that holds unless you set the
parameter. One that a problem does not use is accepted, and has no effect.
";

fn group(parameter: &Parameter) -> &'static str {
    parameter.name.split('.').next().unwrap_or_default()
}

fn page(parameters: &[Parameter]) -> String {
    let mut page = format!("<!-- Generated from the declarations by: {UPDATE} -->\n\n");
    page += INTRODUCTION;
    for members in parameters.chunk_by(|a, b| group(a) == group(b)) {
        page += &format!("\n## `{}`\n\n", group(&members[0]));
        page += "| Name | Default | Takes | Meaning |\n|---|---|---|---|\n";
        for parameter in members {
            page += &format!(
                "| `{}` | {} | {} | {} |\n",
                parameter.name,
                parameter.default,
                parameter.range(),
                parameter.help.replace('|', "\\|").replace('\n', " ")
            );
        }
    }
    page
}

#[test]
fn the_page_is_up_to_date() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/parameters.md");
    let expected = page(&parameters());
    if env::var_os("BILLHOOK_UPDATE_DOCS").is_some_and(|value| value == "1") {
        fs::write(&path, &expected).unwrap();
    }
    assert!(
        fs::read_to_string(&path).is_ok_and(|found| found == expected),
        "docs/parameters.md is stale; rewrite it with: {UPDATE}"
    );
}
