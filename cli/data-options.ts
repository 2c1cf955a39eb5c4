import { Option, type Command } from 'commander';

/** The options behind `DataFiles`, and those for MPI. */
export function withDataOptions(command: Command): Command {
  return command
    .option('--tod <file>', 'time-ordered data: npy, npz, FITS, HDF5, text or CSV')
    .option('--pointing <file>', 'rows of theta, phi, psi in radians')
    .option('--observation <files...>', "TOAST's or litebird_sim's HDF5 files, in place of --tod and --pointing")
    .option('--weights <file>', 'a weight for each sample; 0 flags it')
    .option('--mpi', 'under mpirun, share the data out over the ranks')
    .option('--no-mpi', 'under mpirun, do the whole job on this rank')
    .option('--degrees', 'the pointing is in degrees')
    .option('--radians', 'the pointing is in radians, though it looks like degrees')
    .addOption(
      new Option('--quaternions <order>', 'the pointing holds quaternions in this order').choices(['xyzw', 'wxyz']),
    );
}
