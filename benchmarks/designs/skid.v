// A skid buffer: a valid/ready stage whose outputs are all registered. When the sink stalls, the
// word that is already on its way goes to a spare register, and `in_ready` falls.
//
// M selects a mutant; 0 is the good design.
//   1  `in_ready` stays high while the spare register is full
//   2  the spare register is overwritten while it is full
//   3  the output takes new data during a stall
//   4  `out_valid` is withdrawn after a stall of six cycles
//   5  the spare register loses its top bit
//   6  the last word is sent twice if it came from the spare register
//   7  a word of all ones is dropped
//   8  a reset leaves the spare register full
module skid #(parameter M = 0) (
    input clk, rst, in_valid, out_ready,
    input [7:0] in_data,
    output in_ready,
    output reg out_valid,
    output reg [7:0] out_data
);
  reg spare_full;
  reg [7:0] spare;

  assign in_ready = !spare_full || M == 1;
  wire taken = in_valid && in_ready && !(M == 7 && in_data == 8'hff);
  wire stalled = out_valid && !out_ready;

  // What only the mutants need has a scope of its own, which keeps it out of the dump.
  always @(posedge clk) begin : bug
    reg [2:0] stalls;
    reg from_spare;
    stalls <= stalled === 1 ? stalls + 1 : 0;
    from_spare <= spare_full === 1 && !stalled && !rst;
  end

  always @(posedge clk)
    if (rst) begin
      out_valid <= 0;
      out_data <= 0;
      spare <= 0;
      if (!(M == 8 && spare_full === 1)) spare_full <= 0;
    end else if (stalled) begin
      if (taken) spare_full <= 1;
      if (taken || (M == 2 && in_valid)) spare <= M == 5 ? in_data[6:0] : in_data;
      if (M == 3 && taken) out_data <= in_data;
      if (M == 4 && bug.stalls == 5) out_valid <= 0;
    end else if (spare_full) begin
      out_valid <= 1;
      out_data <= spare;
      spare_full <= 0;
    end else begin
      out_valid <= taken || (M == 6 && bug.from_spare);
      if (taken) out_data <= in_data;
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

  reg in_valid = 0, out_ready = 0;
  reg [7:0] in_data = 0;
  wire in_ready;
  skid #(M) dut (
      .clk(clk), .rst(rst), .in_valid(in_valid), .in_data(in_data), .in_ready(in_ready),
      .out_ready(out_ready)
  );

  always @(posedge clk) begin
    rst <= chance(2);
    out_ready <= chance(550);
    // The source keeps to the protocol: it holds a word until that is taken.
    if (!in_valid || in_ready === 1) begin
      in_valid <= chance(600);
      in_data <= $random(seed);
    end
  end
endmodule
