import { TestBed } from '@angular/core/testing';
import { Lookup } from './lookup';

it('asks the real actor, on the calling thread', async () => {
  const fixture = TestBed.createComponent(Lookup);
  await fixture.whenStable();
  expect(fixture.nativeElement.textContent).toBe('Prime number 1000 is 7919');
}, 60_000);
