//! A mass cancel is one command for each partition of its product, each after the one before.

use uncross_core::CancelAll;

use super::orders::{Sender, cancel_parties};
use super::*;

/// How far the mass cancel at the front of a connection's input has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Sweep {
    #[default]
    None,
    /// It goes on in this partition once the one before has answered.
    Waiting(u16),
    Due(u16),
    /// A partition has refused it, which ends it.
    Refused,
}

impl Sweep {
    pub(super) fn answered(&mut self, refused: bool) {
        if let Sweep::Waiting(next) = *self {
            *self = if refused { Sweep::Refused } else { Sweep::Due(next) };
        }
    }
}

/// A mass cancel, and the partition of its instrument if it names one.
pub(super) type Scope = (CancelAll, Option<u16>);

impl Sender<'_> {
    pub(super) fn cancel_orders(&self, request: &DeleteAllOrderRequest) -> Result<Scope, Fault> {
        let mut cancel = self.cancel_all(request.target_party_id_session_id, request.fields())?;
        (cancel.side, cancel.limit) = (request.side.side()?, request.price.price());
        cancel.user = request.target_party_id_executing_trader.get();
        if request.security_id.get().is_none() {
            cancel.product = Some(product(request.market_segment_id)?);
            return Ok((cancel, None));
        }
        let route = self.route(request.security_id, request.market_segment_id)?;
        cancel.instrument = Some(route.instrument);
        Ok((cancel, Some(route.partition)))
    }

    pub(super) fn cancel_quotes(&self, request: &DeleteAllQuoteRequest) -> Result<Scope, Fault> {
        let mut cancel = self.cancel_all(request.target_party_id_session_id, request.fields())?;
        cancel.product = Some(product(request.market_segment_id)?);
        (cancel.orders, cancel.quotes) = (false, true);
        Ok((cancel, None))
    }

    fn cancel_all(&self, target: U32, fields: OrderFields) -> Result<CancelAll, Fault> {
        self.check_user()?;
        let mut cancel = CancelAll::new(self.origin);
        (cancel.owner, cancel.parties) = (self.owner(target)?, cancel_parties(fields)?);
        Ok(cancel)
    }
}

fn product(field: I32) -> Result<u32, Fault> {
    let id = field.get().ok_or_else(|| Fault::missing("MarketSegmentID"))?;
    u32::try_from(id).map_err(|_| no_product(id.into()))
}

fn no_product(id: i64) -> Fault {
    Fault::value("MarketSegmentID", id, "is not a product of this venue")
}

impl Gateway {
    pub(super) fn sweep(&mut self, connection: usize, scope: Scope) -> Result<Step, Fault> {
        let ((mut cancel, only), sweep) = (scope, &mut self.links[connection].sweep);
        let product = cancel.product.unwrap_or_default();
        let partition = match (*sweep, only) {
            (_, Some(partition)) => return Ok(Step::Submit(partition, Command::CancelAll(cancel))),
            (Sweep::Waiting(_), _) => return Ok(self.hold(connection)),
            (Sweep::Refused, _) => {
                *sweep = Sweep::None;
                return Ok(Step::Continue);
            }
            (Sweep::Due(partition), _) => partition,
            (Sweep::None, _) => {
                self.directory.partition_of(product, 0).ok_or(no_product(product.into()))?
            }
        };
        let next = self.directory.partition_of(product, partition + 1);
        (*sweep, cancel.more) = (next.map_or(Sweep::None, Sweep::Waiting), next.is_some());
        Ok(Step::Submit(partition, Command::CancelAll(cancel)))
    }
}
