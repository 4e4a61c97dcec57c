// Two senders that share a channel.
dtmc
const int N = 2;
const double p = 0.75;
global busy : bool init false;
formula tired = x >= N;
module first
  x : [0..N] init 0;
  [send] !tired -> p : (x'=min(x+1, N)) + 1-p : true;
  [] tired & !busy -> (busy'=true);
endmodule
module second = first [ x=y, send=post ] endmodule
label "done" = x=N & y=N;
rewards "cost"
  [send] true : x > 0 ? 2 : 1/2;
  busy : pow(2, y) + mod(x, 2) + floor(log(8, 2));
endrewards
