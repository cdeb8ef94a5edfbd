package live.frtb.example;

import static java.util.concurrent.TimeUnit.SECONDS;

import io.grpc.ManagedChannel;
import io.grpc.ManagedChannelBuilder;
import io.grpc.StatusRuntimeException;
import java.util.Iterator;
import java.util.Locale;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.ExecutionException;
import live.frtb.api.v1.CapitalServiceGrpc;
import live.frtb.api.v1.CheckRequest;
import live.frtb.api.v1.Coverage;
import live.frtb.api.v1.Decision;
import live.frtb.api.v1.Figures;
import live.frtb.api.v1.NodeCapital;
import live.frtb.api.v1.Outcome;
import live.frtb.api.v1.PreTradeServiceGrpc;
import live.frtb.api.v1.Scope;
import live.frtb.api.v1.Sensitivity;
import live.frtb.api.v1.TradeEvent;
import live.frtb.api.v1.WatchCapitalRequest;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.clients.producer.RecordMetadata;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.apache.kafka.common.serialization.StringSerializer;

/** One order's life: reserve the headroom, book the trade on Kafka, and see the capital move. */
public final class OrderSystem {
  private static final int DEADLINE_S = 60;

  public static void main(String[] args) throws InterruptedException {
    if (args.length != 5) {
      System.err.println("Give five arguments: SERVER BROKERS TOPIC PORTFOLIO AMOUNT");
      System.exit(2);
    }
    ManagedChannel server = ManagedChannelBuilder.forTarget(args[0]).usePlaintext().build();
    TradeEvent order = zlotyDelta(args[3], args[4]);
    int exit = 1;
    try {
      if (reserve(server, order)) {
        watch(server, order.getPortfolio(), book(args[1], args[2], order));
        exit = 0;
      }
    } catch (StatusRuntimeException | ExecutionException error) {
      System.err.println("error: " + error.getMessage());
      exit = 2;
    } finally {
      server.shutdownNow();
    }
    System.exit(exit);
  }

  private static TradeEvent zlotyDelta(String portfolio, String dollars) {
    return TradeEvent.newBuilder()
        .setTradeId("FX-" + UUID.randomUUID())
        .setVersion(1)
        .setPortfolio(portfolio)
        .addSensitivities(
            Sensitivity.newBuilder()
                .setRiskType("FX_DELTA")
                .setQualifier("PLN")
                .setAmount(dollars)
                .setAmountCurrency("USD"))
        .build();
  }

  private static boolean reserve(ManagedChannel server, TradeEvent order) {
    CheckRequest request =
        CheckRequest.newBuilder()
            .addTrades(order)
            .setCheckId(order.getTradeId()) // a retry then gets the first answer
            .setCaller("order-system")
            .setReserve(true)
            .build();
    Decision decision =
        PreTradeServiceGrpc.newBlockingStub(server)
            .withDeadlineAfter(DEADLINE_S, SECONDS)
            .check(request);
    System.out.println((decision.getOutcome() + " " + decision.getReason()).strip());
    return decision.getOutcome() == Outcome.OUTCOME_APPROVED;
  }

  /** Booking under the id that was checked ends the hold. */
  private static RecordMetadata book(String brokers, String topic, TradeEvent trade)
      throws ExecutionException, InterruptedException {
    Map<String, Object> settings = Map.of("bootstrap.servers", brokers, "enable.idempotence", true);
    try (var kafka =
        new KafkaProducer<>(settings, new StringSerializer(), new ByteArraySerializer())) {
      return kafka.send(new ProducerRecord<>(topic, trade.getTradeId(), trade.toByteArray())).get();
    }
  }

  /** Prints each push, up to the first that covers the record. A desk's screen would go on. */
  private static void watch(ManagedChannel server, String portfolio, RecordMetadata record) {
    Scope scope = Scope.newBuilder().setPortfolio(portfolio).setDepth(0).build();
    Iterator<Figures> pushes =
        CapitalServiceGrpc.newBlockingStub(server)
            .withDeadlineAfter(DEADLINE_S, SECONDS)
            .watchCapital(WatchCapitalRequest.newBuilder().setScope(scope).build());
    Coverage coverage;
    do {
      Figures figures = pushes.next();
      coverage = figures.getCoverage();
      for (NodeCapital node : figures.getNodesList()) {
        System.out.printf(
            Locale.ROOT,
            "%s %,.2f %s %s%n",
            node.getPortfolio(),
            node.getTotal(),
            coverage.getCurrency(),
            status(coverage, node));
      }
    } while (coverage.getPosition().getTradesOrDefault(record.partition(), 0) <= record.offset());
  }

  private static String status(Coverage coverage, NodeCapital node) {
    if (!coverage.getStale().isEmpty()) {
      return "stale: " + coverage.getStale();
    }
    if (node.getSkippedTrades() + node.getUnpricedTrades() + node.getMissingRatesCount() > 0) {
      return "incomplete";
    }
    if (coverage.getBehind() > 0) {
      return "behind";
    }
    return coverage.getRepricing() ? "repricing" : "ok";
  }
}
