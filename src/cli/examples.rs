//! The examples under `--help`. A test runs them in this order, apart from those of a cluster.

pub(super) const FIRST: &str = "\
Examples:
  billhook generate torus --size 20 --output glass.mc
  billhook solve glass.mc --solution glass.json
  billhook check glass.mc glass.json

Each command has more under its own --help. `billhook STUB -AMPL` serves AMPL, Pyomo and JuMP.";

pub(super) const GENERATE: &str = "\
Examples:
  billhook generate facilities --sites 10 --customers 30 --output plants.lp
  billhook generate steiner --grid --vertices 400 --terminals 20 --output roads.stp
  billhook generate random-graph --vertices 40 --seed 7 --output graph.col";

pub(super) const SOLVE: &str = "\
Examples:
  billhook solve plants.lp --gap 0.01 --time-limit 60 --solution plants.sol
  billhook solve graph.col --problem separator --max-shore 20 --json result.json
  billhook solve roads.stp --workers 2 --checkpoint roads.ckpt --report roads.html
  billhook solve plants.lp --set separating.root.rounds=5 -v";

pub(super) const CHECK: &str = "\
Examples:
  billhook check plants.lp plants.sol
  billhook check graph.col result.json --problem separator --max-shore 20";

pub(super) const BOUND: &str = "\
Examples:
  billhook bound plants.lp --point point.json
  billhook bound glass.mc --method volume --json -";

pub(super) const PRESOLVE: &str = "\
Examples:
  billhook presolve plants.lp --output small.mps
  billhook presolve plants.lp --set presolving.probing.enabled=false -v";

pub(super) const IIS: &str = "\
Examples:
  billhook iis plants.lp
  billhook iis plants.lp --output part.lp --json part.json --time-limit 60";

pub(super) const SCALE: &str = "\
Examples:
  billhook scale graph.col --problem separator --workers 1,2 --csv runs.csv --svg runs.svg
  billhook scale graph.col --problem separator --workers 1,16,256 --simulate";

pub(super) const PARAMETERS: &str = "\
Examples:
  billhook parameters
  billhook parameters separating
  billhook parameters --json parameters.json";

pub(super) const COMPLETIONS: &str = "\
Examples:
  source <(billhook completions bash)
  billhook completions zsh > _billhook
  billhook completions fish > billhook.fish";

pub(super) const CLUSTER: &str = "\
Examples:
  billhook coordinator glass.mc --listen 0.0.0.0:7171 --token-file secret --checkpoint glass.ckpt
  billhook worker --connect head-node:7171 --token-file secret";

pub(super) const VERIFY: &str = "\
Examples:
  billhook generate facilities -o sites.lp
  billhook solve sites.lp --certificate sites.vipr.gz
  billhook verify sites.lp sites.vipr.gz";
