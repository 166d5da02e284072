// A bus master. After `start` it requests the bus, and once granted waits for the slave's `ack`.
// A `nack` makes it pause and ask again, twice at most. It gives up after six cycles of silence.
//
// M selects a mutant; 0 is the good design.
//   1  the timeout comes a cycle late
//   2  an ack in the last cycle loses to the timeout
//   3  the timer is not cleared for a retry
//   4  it retries once too often
//   5  `start` in the cycle of `done` skips the idle state
//   6  `req` stays high during the pause
//   7  an ack that nobody waits for ends a retried request
//   8  a reset is ignored during the wait
module master #(parameter M = 0) (
    input clk, rst, start, gnt, ack, nack,
    output req, busy, done, error,
    output reg [2:0] state
);
  localparam IDLE = 0, REQUEST = 1, WAIT = 2, PAUSE = 3, DONE = 4, ERROR = 5;
  reg [2:0] timer;
  reg [1:0] retries;

  wire timed_out = timer == (M == 1 ? 6 : 5);
  wire may_retry = retries < (M == 4 ? 3 : 2);

  assign req = state == REQUEST || (M == 6 && state == PAUSE);
  assign busy = state != IDLE;
  assign done = state == DONE;
  assign error = state == ERROR;

  always @(posedge clk)
    if (rst && !(M == 8 && state === WAIT)) begin
      state <= IDLE;
      timer <= 0;
      retries <= 0;
    end else
      case (state)
        IDLE: if (start) state <= REQUEST;
        REQUEST:
          if (gnt) state <= WAIT;
          else if (M == 7 && ack && retries == 2) state <= DONE;
        WAIT:
          if (ack && !(M == 2 && timed_out)) state <= DONE;
          else if (nack) state <= may_retry ? PAUSE : ERROR;
          else if (timed_out) state <= ERROR;
          else timer <= timer + 1;
        PAUSE: begin
          state <= REQUEST;
          retries <= retries + 1;
          if (M != 3) timer <= 0;
        end
        default: begin
          state <= M == 5 && done && start ? REQUEST : IDLE;
          timer <= 0;
          retries <= 0;
        end
      endcase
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

  reg start = 0, gnt = 0, ack = 0, nack = 0;
  master #(M) dut (.clk(clk), .rst(rst), .start(start), .gnt(gnt), .ack(ack), .nack(nack));

  always @(posedge clk) begin
    rst <= chance(2);
    start <= chance(400);
    gnt <= chance(500);
    ack <= chance(150);
    nack <= chance(150);
  end
endmodule
