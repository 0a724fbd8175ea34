//! Who gets in: tokens, protocol versions and malformed messages.

use billhook_proto::{CoordinatorClient, Frame, PROTOCOL, PROTOCOL_KEY, SERVICE_NAME};
use tonic::{Code, Request, transport::Endpoint};
use tonic_health::pb::{
    HealthCheckRequest, health_check_response::ServingStatus, health_client::HealthClient,
};

use crate::harness::Folder;

fn folder() -> Folder {
    let folder = Folder::new();
    folder.run("generate torus --size 12 -o glass.mc");
    folder.write("secret", "open-sesame\n");
    folder
}

#[test]
fn only_the_right_token_gets_in_and_no_log_shows_it() {
    let folder = folder();
    folder.write("guess", "open-barley");
    let coordinator = folder.coordinator("glass.mc --token-file secret -vv");
    for flags in ["", "--token-file guess"] {
        folder
            .worker(flags)
            .wait()
            .assert_fails(1, "the token is missing or wrong");
    }
    let (worker, ended) = (
        folder.worker("--token-file secret -vv").wait(),
        coordinator.wait(),
    );
    assert!(ended.optimum().is_number() && worker.code == Some(0));
    assert!(!(ended.log + &worker.log).contains("open-"));
}

#[test]
fn an_address_beyond_loopback_is_refused_without_a_token() {
    folder()
        .run("coordinator glass.mc --listen 0.0.0.0:0")
        .assert_fails(2, "needs a token");
}

#[tokio::test]
async fn another_protocol_and_malformed_messages_are_turned_away_without_harm() {
    let folder = folder();
    let coordinator = folder.coordinator("glass.mc");
    let channel = Endpoint::from_shared(format!("http://{}", folder.address()))
        .unwrap()
        .connect()
        .await
        .unwrap();
    let call = async |protocol: &str| {
        let garbage = tokio_stream::once(Frame {
            data: vec![0xff; 50],
            more: false,
        });
        let mut request = Request::new(tokio_stream::StreamExt::chain(
            garbage,
            tokio_stream::pending(),
        ));
        request
            .metadata_mut()
            .insert(PROTOCOL_KEY, protocol.parse().unwrap());
        CoordinatorClient::new(channel.clone()).work(request).await
    };
    let refusal = call("0").await.unwrap_err();
    assert!(
        refusal.code() == Code::FailedPrecondition
            && refusal.message().contains("protocol version 0"),
        "{refusal}"
    );
    let mut frames = call(PROTOCOL).await.unwrap().into_inner();
    while let Ok(Some(_)) = frames.message().await {}
    assert!(
        coordinator.log().contains("malformed"),
        "{}",
        coordinator.log()
    );

    let health = HealthClient::new(channel)
        .check(HealthCheckRequest {
            service: SERVICE_NAME.to_owned(),
        })
        .await
        .unwrap();
    assert_eq!(health.into_inner().status(), ServingStatus::Serving);
    let _worker = folder.worker("");
    assert!(coordinator.wait().optimum().is_number());
}
