//! The parameters of a search that is resumed: those given anew, and for the rest the checkpoint's.

use std::path::Path;

use billhook_coordinator::checkpoint;
use billhook_shared::{InputError, Options, parameter::is_parameter};

use super::Registry;

/// What a search has pruned, fixed and accepted rests on the parameters that begin with this.
const FROZEN: &str = "numerics.";

/// The parameters among `options`, each with its value.
pub(crate) fn among(options: &Options) -> impl Iterator<Item = (&str, &str)> {
    let names = options.names().filter(|name| is_parameter(name));
    names.filter_map(|name| Some((name, options.text(name)?)))
}

/// `given`, with the further parameters of the checkpoint at `path`, if there is one.
///
/// The instance's reader needs them, so this comes before the checkpoint can be held against the
/// instance.
pub(crate) fn inherit(
    path: &Path,
    given: Options,
    registry: &Registry,
) -> Result<Options, InputError> {
    // Resuming reads the file again, and says what is wrong with it.
    let Some(settings) = checkpoint::settings(path) else {
        return Ok(given);
    };
    merge(&settings.options, given, registry).map_err(|cause| checkpoint::refusal(path, cause))
}

fn merge(saved: &Options, mut given: Options, registry: &Registry) -> Result<Options, String> {
    for (name, text) in among(&given).filter(|(name, _)| name.starts_with(FROZEN)) {
        let Ok(parameter) = registry.find(name) else {
            continue;
        };
        let value = |text| registry.value(name, text).ok();
        let before = saved.text(name).and_then(value);
        let before = before.unwrap_or(parameter.default);
        if value(text) != Some(before) {
            return Err(format!(
                "the checkpoint's search rests on {name} = {before}, which cannot change to {text}"
            ));
        }
    }
    for (name, text) in among(saved) {
        if !given.has(name) {
            given = given.with(name, text);
        }
    }
    Ok(given)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_given_anew_wins_and_the_rest_stays() {
        let kept = Options::default()
            .with("numerics.tolerance", "1e-8")
            .with("separating.gomory.enabled", false);
        let saved = kept.clone().with("separating.rounds", 1).with("td", "out");
        let given = Options::default().with("separating.rounds", 2);
        assert_eq!(
            merge(&saved, given, &Registry::sample()),
            Ok(kept.with("separating.rounds", 2))
        );
    }

    #[test]
    fn a_tolerance_may_be_repeated_but_not_changed() {
        let tolerance = |text| Options::default().with("numerics.tolerance", text);
        let resume = |saved, text| merge(&saved, tolerance(text), &Registry::sample());
        assert!(resume(tolerance("1e-8"), "0.00000001").is_ok());
        assert!(resume(Options::default(), "1e-6").is_ok());
        assert!(resume(Options::default(), "1e-8").is_err());
        assert_eq!(
            resume(tolerance("1e-8"), "1e-6").unwrap_err(),
            "the checkpoint's search rests on numerics.tolerance = 1e-8, which cannot change to 1e-6"
        );
    }
}
