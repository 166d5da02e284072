// A programmable timer. `load` sets the period and starts it. It counts down on each `tick`, and
// expires on a tick at zero: it then starts again if `periodic`, or stops. `irq` stays until `clear`.
//
// M selects a mutant; 0 is the good design.
//   1  it expires at one instead of zero
//   2  a clear wins over an expiry in the same cycle, so an interrupt is lost
//   3  a load during a tick is ignored while it runs
//   4  it starts again from the input, not from the stored period
//   5  the borrow from bit 4 is lost: 16 is followed by 31
//   6  it counts without a tick from 3 to 2
//   7  a load clears the interrupt
//   8  a reset leaves the interrupt set
module timer #(parameter M = 0) (
    input clk, rst, load, tick, periodic, clear,
    input [7:0] value,
    output reg running, irq,
    output expired,
    output reg [7:0] left
);
  reg [7:0] period;

  wire loads = load && !(M == 3 && running && tick);
  wire counts = running && (tick || (M == 6 && left == 3));
  assign expired = running && tick && left == (M == 1 ? 1 : 0);

  always @(posedge clk)
    if (rst) begin
      running <= 0;
      left <= 0;
      period <= 0;
      if (!(M == 8 && irq === 1)) irq <= 0;
    end else begin
      if (loads) begin
        running <= 1;
        left <= value;
        period <= value;
      end else if (expired) begin
        running <= periodic;
        if (periodic) left <= M == 4 ? value : period;
      end else if (counts) left <= M == 5 && left == 16 ? 31 : left - 1;

      if (expired && !(M == 2 && clear)) irq <= 1;
      else if (clear || (M == 7 && load)) irq <= 0;
    end
endmodule

// Random stimulus. Compile with -Ptb.M=N, and run with +seed=N +n=CYCLES +vcd=FILE.
module tb;
  parameter M = 0;
  reg clk = 0, rst = 1;
  integer seed, cycles;
  reg [4095:0] path;

  function chance(input integer per_mille);
    chance = {$random(seed)} % 1000 < per_mille;
  endfunction

  always #5 clk = !clk;

  initial begin
    if (!$value$plusargs("seed=%d", seed)) seed = 1;
    if (!$value$plusargs("n=%d", cycles)) cycles = 10000;
    if (!$value$plusargs("vcd=%s", path)) path = "run.vcd";
    $dumpfile(path);
    $dumpvars(1, dut);
    repeat (cycles + 1) @(posedge clk);
    #1 $finish;
  end

  reg load = 0, tick = 0, periodic = 0, clear = 0;
  reg [7:0] value = 0;
  timer #(M) dut (
      .clk(clk), .rst(rst), .load(load), .tick(tick), .periodic(periodic), .clear(clear),
      .value(value)
  );

  always @(posedge clk) begin
    rst <= chance(2);
    load <= chance(40);
    tick <= chance(700);
    clear <= chance(80);
    if (chance(20)) periodic <= !periodic;
    // Mostly short periods, so that it often expires.
    value <= {$random(seed)} % (chance(850) ? 20 : 256);
  end
endmodule
