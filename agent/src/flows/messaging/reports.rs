//! Problem reports, which go to the protocol that they are about.

use async_trait::async_trait;
use nuncio_envelope::Message;
use nuncio_machines::problem::Problem;

use crate::base::error::Result;
use crate::flows::ending;
use crate::flows::protocol::{self, Incoming, Protocol};
use crate::peers::connections::Connection;
use crate::peers::messages;
use crate::runtime::work::Work;

pub struct Reports;

#[async_trait]
impl Protocol for Reports {
    fn takes(&self, _: &Connection, message: &Message) -> bool {
        Problem::is_report(message)
    }

    async fn receive(&self, work: &Work<'_>, incoming: Incoming<'_>) -> Result<Option<Message>> {
        let problem = Problem::parse(incoming.message);
        if problem.refuses_connection() {
            return ending::end_connection(work, incoming.connection, &problem.text())
                .await
                .map(|()| None);
        }
        for protocol in protocol::all() {
            if protocol.report(work, &incoming, &problem).await? {
                return Ok(None);
            }
        }
        messages::receive(work, incoming.connection, incoming.message).await.map(|()| None)
    }
}
