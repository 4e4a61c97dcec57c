// A sender that tries each message twice, and is switched off now and then.
dtmc

module sender
  // 0 idle, 1 first try, 2 second try, 3 acknowledged, 4 broken, 5 switched off
  s : [0..5] init 0;

  [] s=0 -> 0.9 : (s'=1) + 0.1 : (s'=5);
  [] s=1 -> 0.8 : (s'=3) + 0.2 : (s'=2);
  [] s=2 -> 0.8 : (s'=3) + 0.2 : (s'=4);
  [] s=3 -> (s'=0);
  [] s>3 -> true;
endmodule

label "req" = s=1;
label "retry" = s=2;
label "ack" = s=3;
label "off" = s=5;

rewards "tries"
  s=1 | s=2 : 1;
endrewards
