import { Component, inject, signal } from '@angular/core';
import { rxResource } from '@angular/core/rxjs-interop';
import { PrimesService } from './primes.service';

@Component({
  selector: 'app-lookup',
  template: `
    <input #box type="number" aria-label="Position" value="1000" (input)="position.set(+box.value)" />
    <output>{{ answer.hasValue() ? answer.value() : answer.error()?.message }}</output>
  `,
})
export class Lookup {
  private readonly primes = inject(PrimesService);

  protected readonly position = signal(1000);
  protected readonly answer = rxResource({
    params: this.position,
    stream: ({ params }) => this.primes.nth(params),
  });
}
