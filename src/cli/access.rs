//! Addresses, tokens and certificates.

use std::{net::SocketAddr, os::unix::ffi::OsStringExt, path::Path};

use billhook_coordinator::{Access, Credentials, Server};
use billhook_worker::Tls;
use tokio::net::{TcpListener, lookup_host};

use super::{arguments::Listening, files};
use crate::{error::Error, run::TOKEN_VARIABLE};

/// A token must fit in a request's headers.
const TOKEN_BYTES: usize = 4096;

fn read(flag: &str, path: &Path) -> Result<Vec<u8>, Error> {
    std::fs::read(path)
        .map_err(|error| Error::usage(format!("--{flag} {}: {error}", path.display())))
}

/// The token from `file`, or else from the environment, without the white space round it.
pub(super) fn token(file: Option<&Path>) -> Result<Option<Vec<u8>>, Error> {
    let (token, source) = match (file, std::env::var_os(TOKEN_VARIABLE)) {
        (Some(path), _) => (read("token-file", path)?, path.display().to_string()),
        (None, Some(value)) => (value.into_vec(), TOKEN_VARIABLE.to_owned()),
        (None, None) => return Ok(None),
    };
    match token.trim_ascii() {
        token if (1..=TOKEN_BYTES).contains(&token.len()) => Ok(Some(token.to_vec())),
        _ => Err(Error::usage(format!(
            "{source}: a token has 1 to {TOKEN_BYTES} bytes"
        ))),
    }
}

/// What `--tls-ca path` and `--tls-name name` ask of the coordinator.
pub(super) fn trust(path: &Path, name: Option<&str>) -> Result<Tls, Error> {
    let tls = Tls::trusting(&read("tls-ca", path)?)
        .map_err(|cause| Error::usage(format!("--tls-ca {}: {cause}", path.display())))?;
    let Some(name) = name else { return Ok(tls) };
    tls.named(name)
        .map_err(|cause| Error::usage(format!("--tls-name {name}: {cause}")))
}

pub(super) fn host_name() -> String {
    rustix::system::uname()
        .nodename()
        .to_string_lossy()
        .into_owned()
}

/// The address that `--flag text` means. A port alone is on loopback.
async fn resolve(flag: &str, text: &str) -> Result<SocketAddr, Error> {
    let full = text
        .trim_start_matches(':')
        .parse::<u16>()
        .map_or_else(|_| text.to_owned(), |port| format!("127.0.0.1:{port}"));
    let found = lookup_host(full)
        .await
        .map_err(|error| error.to_string())
        .and_then(|mut all| all.next().ok_or("no such host".to_owned()));
    found.map_err(|cause| Error::usage(format!("--{flag} {text}: {cause}; expected HOST:PORT")))
}

/// Listens where `--flag text` says, and returns the address that it got.
pub(super) async fn bind(flag: &str, text: &str) -> Result<(TcpListener, SocketAddr), Error> {
    let bound = TcpListener::bind(resolve(flag, text).await?)
        .await
        .and_then(|listener| Ok((listener.local_addr()?, listener)));
    bound
        .map(|(address, listener)| (listener, address))
        .map_err(|error| Error::failed(format!("--{flag} {text}: cannot listen there: {error}")))
}

/// Opens the coordinator's door, and says where it is.
pub(super) async fn listen(listening: &Listening) -> Result<Server, Error> {
    let token = if listening.insecure_no_token {
        None
    } else {
        token(listening.token_file.as_deref())?
    };
    if token.is_none()
        && !listening.insecure_no_token
        && !resolve("listen", &listening.listen)
            .await?
            .ip()
            .is_loopback()
    {
        return Err(Error::usage(format!(
            "--listen {}: an address beyond loopback needs a token. Give --token-file or set {TOKEN_VARIABLE}, \
             or admit anyone with --insecure-no-token",
            listening.listen
        )));
    }
    let tls = match (&listening.tls_cert, &listening.tls_key) {
        (Some(certificate), Some(key)) => Some(Credentials {
            certificate: read("tls-cert", certificate)?,
            key: read("tls-key", key)?,
        }),
        _ => None,
    };
    let (listener, address) = bind("listen", &listening.listen).await?;
    let server = Server::start(listener, Access { token, tls })
        .await
        .map_err(|cause| Error::usage(format!("--tls-cert and --tls-key: {cause}")))?;
    tracing::info!("Listening on {address}");
    if let Some(path) = &listening.address_file {
        let host = listening
            .advertise
            .clone()
            .or_else(|| address.ip().is_unspecified().then(host_name));
        files::write(
            path,
            &host.map_or_else(
                || format!("{address}\n"),
                |host| format!("{host}:{}\n", address.port()),
            ),
        )?;
    }
    Ok(server)
}
