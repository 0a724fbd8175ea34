//! The dashboard and the report.

use rustix::process::Signal;

use crate::harness::{Folder, wait_for};

#[test]
fn a_lost_worker_shows_live_and_in_the_report_with_its_name_as_text() {
    let folder = Folder::with_endless();
    let coordinator = folder.coordinator("endless.mc --problem maxcut --dashboard 0 --report run.html");
    let (_steady, doomed) = (folder.worker("--name steady"), folder.worker("--name <script>doomed"));
    let shows =
        |text: &str| wait_for(text, || Some(coordinator.fetch("Dashboard", "/")).filter(|page| page.contains(text)));
    shows("steady");
    shows("&lt;script&gt;doomed");
    doomed.signal(Signal::KILL);
    shows("lost at");
    coordinator.signal(Signal::INT);
    assert_eq!(coordinator.wait().json()["status"], "interrupted");
    let report = String::from_utf8(folder.read("run.html")).unwrap();
    assert!(report.contains("lost at") && report.contains("interrupted") && report.matches("<svg").count() >= 3);
    assert!(!report.contains("<script") && !report.contains("src="));
}

#[test]
fn a_run_that_reduction_settles_has_a_report_with_a_picture() {
    let folder = Folder::new();
    folder.write("path.csv", "from,to\na,b\nb,c\n");
    folder.run("solve path.csv --problem pathwidth --report run.html --json -").optimum();
    let report = String::from_utf8(folder.read("run.html")).unwrap();
    assert!(report.contains("The solution") && !report.contains("could not be drawn"));
}
