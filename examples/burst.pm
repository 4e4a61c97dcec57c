// Sends N messages over a lossy link, and gives up when one is lost MAX times in a row.
dtmc

const int N;
const int MAX;
const double loss;

module sender
  sent : [0..N];
  lost : [0..MAX];

  [] sent<N & lost<MAX -> 1-loss : (sent'=sent+1) & (lost'=0) + loss : (lost'=lost+1);
  [] sent=N | lost=MAX -> true;
endmodule

label "failed" = lost=MAX;
