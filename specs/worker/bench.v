// Random stimulus for worker.v, which is the same in every simulator.
// Run it with +seed=N for other stimulus, and with +vcd=FILE for a waveform.
module bench;
  reg clk = 0, rst = 1, start = 0, ack = 0;
  wire ready, busy, done;
  reg [31:0] noise;
  reg [1023:0] path;

  worker dut (clk, rst, start, ack, ready, busy, done);

  always #5 clk = !clk;

  always @(posedge clk) begin
    noise <= noise * 1664525 + 1013904223;
    start <= noise[31:30] == 0;
    ack <= noise[29];
    rst <= noise[28:22] == 100;
  end

  initial begin
    if (!$value$plusargs("seed=%d", noise)) noise = 1;
    if ($value$plusargs("vcd=%s", path)) begin
      $dumpfile(path);
      $dumpvars(1, dut);
    end
    #50000 $finish;
  end
endmodule
