//! The listener of the metrics and of the dashboard, whose viewers must not use up the open files.

use std::{io, net::SocketAddr};

use axum::{
    Router,
    extract::{
        ConnectInfo, Request,
        connect_info::{Connected, IntoMakeServiceWithConnectInfo},
    },
    middleware::map_request,
    serve::IncomingStream,
};
use billhook_coordinator::{
    connections::{self, Connection},
    open_files,
};
use tokio::{net::TcpListener, sync::mpsc};

/// A listener with few places.
pub(crate) struct Viewers {
    connections: mpsc::Receiver<Connection>,
    address: SocketAddr,
}

impl Viewers {
    /// Takes over `listener`, which is bound to `address`.
    pub fn new(listener: TcpListener, address: SocketAddr) -> Self {
        Self {
            connections: connections::accept(listener, open_files::for_viewers()),
            address,
        }
    }
}

impl axum::serve::Listener for Viewers {
    type Io = Connection;
    type Addr = SocketAddr;

    async fn accept(&mut self) -> (Connection, SocketAddr) {
        // The sender goes only when the runtime does.
        let Some(connection) = self.connections.recv().await else {
            return std::future::pending().await;
        };
        let address = connection.peer().address();
        (connection, address)
    }

    fn local_addr(&self) -> io::Result<SocketAddr> {
        Ok(self.address)
    }
}

#[derive(Clone)]
pub(crate) struct Viewer(connections::Peer);

impl Connected<IncomingStream<'_, Viewers>> for Viewer {
    fn connect_info(stream: IncomingStream<'_, Viewers>) -> Self {
        Self(stream.io().peer().clone())
    }
}

/// The service of `routes`, under which a connection is admitted by its first request.
pub(crate) fn admitting(routes: Router) -> IntoMakeServiceWithConnectInfo<Router, Viewer> {
    let admit = async |ConnectInfo(Viewer(peer)): ConnectInfo<Viewer>, request: Request| {
        peer.admit();
        request
    };
    routes
        .layer(map_request(admit))
        .into_make_service_with_connect_info()
}
