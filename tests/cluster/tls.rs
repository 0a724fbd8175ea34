//! Which certificates a worker trusts, and how soon it says that it does not.

use rcgen::{BasicConstraints, CertificateParams, DnType, IsCa, Issuer, KeyPair, date_time_ymd};

use crate::harness::{Folder, Process};

/// A worker that waited for this long would fail the test by its own time-out.
const PATIENT: &str = "--patience 100000";

fn folder() -> Folder {
    let folder = Folder::new();
    folder.run("generate torus --size 12 -o glass.mc");
    folder
}

/// A certificate for these alternative `names`, marked as an authority's as `openssl req -x509`
/// marks it.
fn like_openssl(names: &[&str]) -> CertificateParams {
    let mut params =
        CertificateParams::new(names.iter().map(ToString::to_string).collect::<Vec<_>>()).unwrap();
    params.distinguished_name.push(DnType::CommonName, "head");
    params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    params
}

/// Writes `NAME.pem` and `NAME.key`.
fn self_sign(folder: &Folder, name: &str, params: &CertificateParams) -> KeyPair {
    let key = KeyPair::generate().unwrap();
    folder.write(
        &format!("{name}.pem"),
        params.self_signed(&key).unwrap().pem(),
    );
    folder.write(&format!("{name}.key"), key.serialize_pem());
    key
}

fn coordinator(folder: &Folder) -> Process {
    folder.coordinator("glass.mc --tls-cert own.pem --tls-key own.key")
}

fn assert_solves(folder: &Folder, coordinator: Process, flags: &str) {
    let worker = folder.worker(flags).wait();
    assert_eq!(worker.code, Some(0), "{}", worker.log);
    assert!(coordinator.wait().optimum().is_number());
}

#[test]
fn a_worker_joins_only_the_coordinator_that_it_trusts_and_says_so_at_once() {
    for params in [
        CertificateParams::new(["head".to_owned()]).unwrap(),
        like_openssl(&["head"]),
    ] {
        let folder = folder();
        self_sign(&folder, "own", &params);
        self_sign(&folder, "other", &params);
        let coordinator = coordinator(&folder);
        let refusal = |flags: &str| folder.worker(&format!("{PATIENT} {flags}")).wait();
        refusal("--tls-ca other.pem --tls-name head").assert_fails(1, "certificate is not trusted");
        refusal("--tls-ca own.pem --tls-name tail").assert_fails(1, "Give --tls-name");
        folder
            .worker("--patience 0")
            .wait()
            .assert_fails(1, "gave up");
        assert_solves(&folder, coordinator, "--tls-ca own.pem --tls-name head");
    }
}

#[test]
fn the_coordinators_own_certificate_needs_no_alternative_name() {
    let folder = folder();
    self_sign(&folder, "own", &like_openssl(&[]));
    assert_solves(&folder, coordinator(&folder), "--tls-ca own.pem");
}

#[test]
fn an_issued_certificate_is_trusted_by_its_issuer_or_by_itself() {
    for trusted in ["issuer.pem", "own.pem"] {
        let (folder, authority) = (folder(), like_openssl(&[]));
        let issuer = Issuer::from_params(&authority, self_sign(&folder, "issuer", &authority));
        let (key, params) = (
            KeyPair::generate().unwrap(),
            CertificateParams::new(["127.0.0.1".to_owned()]).unwrap(),
        );
        folder.write("own.pem", params.signed_by(&key, &issuer).unwrap().pem());
        folder.write("own.key", key.serialize_pem());
        assert_solves(
            &folder,
            coordinator(&folder),
            &format!("--tls-ca {trusted}"),
        );
    }
}

#[test]
fn an_expired_certificate_is_not_trusted_even_by_itself() {
    let (folder, mut params) = (folder(), like_openssl(&[]));
    params.not_after = date_time_ymd(2001, 1, 1);
    self_sign(&folder, "own", &params);
    let _coordinator = coordinator(&folder);
    folder
        .worker(&format!("{PATIENT} --tls-ca own.pem"))
        .wait()
        .assert_fails(1, "expired");
}

#[test]
fn files_that_cannot_serve_and_a_coordinator_without_tls_are_reported_at_once() {
    let folder = folder();
    self_sign(&folder, "own", &like_openssl(&["head"]));
    self_sign(&folder, "other", &like_openssl(&["head"]));
    let worker = |flags: &str| folder.worker(&format!("{PATIENT} {flags}")).wait();
    worker("--tls-ca own.key").assert_fails(2, "no PEM certificate");
    worker("--tls-ca own.pem --tls-name head:7171").assert_fails(2, "neither a host name");
    folder
        .coordinator("glass.mc --tls-cert own.pem --tls-key other.key")
        .wait()
        .assert_fails(2, "--tls-key");
    let _coordinator = folder.coordinator("glass.mc");
    worker("--tls-ca own.pem").assert_fails(1, "does not speak TLS");
}
