//! Which coordinator a worker trusts under TLS.
//!
//! The trusted certificates vouch in two ways: as issuers, and each for itself. The second needs
//! code of its own, because OpenSSL marks a self-signed certificate as an authority's, and the
//! Web's rules do not let such a one stand for a server.

use std::{error::Error, io, sync::Arc};

use rustls::{
    CertificateError, DigitallySignedStruct, RootCertStore, SignatureScheme,
    client::{
        WebPkiServerVerifier,
        danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
        verify_server_name,
    },
    pki_types::{CertificateDer, ServerName, UnixTime, pem::PemObject},
    server::ParsedCertificate,
};
use tonic::transport::{ClientTlsConfig, Endpoint};

/// What a worker asks of its coordinator's certificate.
#[derive(Clone, Debug)]
pub struct Tls {
    verifier: Arc<Verifier>,
    name: Option<String>,
}

impl Tls {
    /// Trusts the PEM certificates in `trusted`, and those that they have issued.
    pub fn trusting(trusted: &[u8]) -> Result<Self, String> {
        let trusted: Vec<_> = CertificateDer::pem_slice_iter(trusted)
            .collect::<Result<_, _>>()
            .map_err(|error| format!("its PEM is malformed: {error}"))?;
        let mut issuers = RootCertStore::empty();
        issuers.add_parsable_certificates(trusted.iter().cloned());
        #[allow(
            deprecated,
            reason = "it is the provider that tonic makes the connection with"
        )]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let by_issuer = WebPkiServerVerifier::builder_with_provider(Arc::new(issuers), provider)
            .build()
            .map_err(|_| "it holds no PEM certificate that can be read")?;
        Ok(Self {
            verifier: Arc::new(Verifier { trusted, by_issuer }),
            name: None,
        })
    }

    /// Expects the certificate to bear `name`, and not the coordinator's host.
    pub fn named(self, name: &str) -> Result<Self, String> {
        ServerName::try_from(name).map_err(|_| "it is neither a host name nor an IP address")?;
        Ok(Self {
            name: Some(name.to_owned()),
            ..self
        })
    }

    pub(crate) fn secure(&self, endpoint: Endpoint) -> Result<Endpoint, tonic::transport::Error> {
        let config = self
            .name
            .iter()
            .fold(ClientTlsConfig::new(), ClientTlsConfig::domain_name);
        endpoint.tls_config_with_verifier(config, self.verifier.clone())
    }
}

/// If `error` is a failure of TLS that another attempt would only repeat: what is wrong, and what
/// to do.
pub(crate) fn lasting_failure(error: &(dyn Error + 'static)) -> Option<String> {
    let mut causes = std::iter::successors(Some(error), |&cause| cause.source());
    // An I/O error hides what it wraps from `source`.
    let failure =
        causes.find_map(|cause| cause.downcast_ref::<io::Error>()?.get_ref()?.downcast_ref())?;
    match failure {
        rustls::Error::InvalidCertificate(fault) => {
            let advice = match fault {
                CertificateError::NotValidForName
                | CertificateError::NotValidForNameContext { .. } => {
                    "Give --tls-name one of the certificate's subject alternative names"
                }
                fault if is_out_of_date(fault) => "Renew it, or set this machine's clock",
                _ => "Give --tls-ca that certificate, or its issuer's",
            };
            Some(format!(
                "the coordinator's certificate is not trusted: {fault}. {advice}"
            ))
        }
        rustls::Error::InvalidMessage(rustls::InvalidMessage::InvalidContentType) => {
            Some("the coordinator does not speak TLS. Give it --tls-cert and --tls-key".to_owned())
        }
        _ => None,
    }
}

fn is_out_of_date(fault: &CertificateError) -> bool {
    use CertificateError::{Expired, ExpiredContext, NotValidYet, NotValidYetContext};
    matches!(
        fault,
        Expired | ExpiredContext { .. } | NotValidYet | NotValidYetContext { .. }
    )
}

#[derive(Debug)]
struct Verifier {
    trusted: Vec<CertificateDer<'static>>,
    by_issuer: Arc<WebPkiServerVerifier>,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp_response: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        let verdict =
            self.by_issuer
                .verify_server_cert(certificate, intermediates, name, ocsp_response, now);
        // The dates are checked before the role and the issuer, so any other fault means that they
        // are good.
        let is_in_date = matches!(&verdict, Err(rustls::Error::InvalidCertificate(fault)) if !is_out_of_date(fault));
        if !(is_in_date
            && self
                .trusted
                .iter()
                .any(|trusted| trusted[..] == certificate[..]))
        {
            return verdict;
        }
        // This very certificate is trusted, and the handshake goes on to prove that the peer has
        // its key.
        match verify_server_name(&ParsedCertificate::try_from(certificate)?, name) {
            // OpenSSL writes no alternative name unless asked, and then there is none to compare.
            Err(rustls::Error::InvalidCertificate(CertificateError::NotValidForNameContext {
                presented,
                ..
            })) if presented.is_empty() => {}
            named => named?,
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        self.by_issuer
            .verify_tls12_signature(message, certificate, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        self.by_issuer
            .verify_tls13_signature(message, certificate, signature)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.by_issuer.supported_verify_schemes()
    }
}
